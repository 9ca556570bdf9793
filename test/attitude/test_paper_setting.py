import numpy as np
import pytest
from runs import run

from czdc_ros.recordings import simulate_paper


def test_fifty_runs_have_no_miss_and_beat_the_paper():
    volumes = []
    for seed in range(50):
        result = run(simulate_paper(seed, corners=seed >= 40), "paper")
        assert not result.misses().any()
        assert list(result.status) == ["ok"] * 201
        volumes.append(np.prod(result.upper - result.lower, axis=1))
    uniform = np.array(volumes[:40])
    assert uniform.mean() <= 7e-7
    assert uniform[:, 50:].mean() <= 3e-7


@pytest.mark.parametrize("radius", [0.0, 1.0])
def test_it_starts_without_a_useful_prior(radius):
    result = run(simulate_paper(3, 60), "paper", initial__radius=radius)
    assert not result.misses().any()
    assert result.angle_bound[0] < 0.5
    assert result.angle_bound[-1] < 0.1


def test_a_wrong_prior_is_found_out_and_dropped():
    result = run(simulate_paper(0, 60), "paper", initial__centre=[0.9, 0.1, 0.1, 0.1])
    assert not result.misses().any()
    assert (result.status[0], result.status[-1]) == ("initializing", "ok")
    assert "initial.centre" in result.messages()


def test_a_vector_of_the_wrong_length_is_refused_and_trusted_again():
    stream = list(simulate_paper(0, 60))
    stream[20] = stream[20]._replace(field=(0.0, 3.0, 0.0))
    result = run(stream, "paper")
    assert not result.misses().any()
    assert list(result.status[[19, 20, 25, 40]]) == ["ok", "degraded", "degraded", "ok"]


def test_samples_between_ticks_are_integrated():
    result = run(simulate_paper(1, corners=True), "paper", max_tick_rate=1)
    assert len(result.estimates) == 41
    assert not result.misses().any()
