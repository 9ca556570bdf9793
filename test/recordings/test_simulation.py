import dataclasses
from itertools import islice

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.config import AttitudeConfig
from czdc_ros.errors import InputError
from czdc_ros.recordings import Scenario, simulate, simulate_paper

MOTIONS = ("rest", "gentle", "fast", "tumble", "ground", "drone", "mixed")
EXACT = {"gyro_bias": 0, "gyro_noise": 0, "gyro_scale": 0, "accel_noise": 0, "field_noise": 0}


class Run:
    def __init__(self, **options):
        samples = list(simulate(Scenario(**{"imu_rate": 100, "duration": 25, **options})))
        self.t = np.array([sample.stamp_ns for sample in samples]) / 1e9
        for name in ("rate", "acceleration", "field"):
            setattr(self, name, np.array([getattr(sample, name) for sample in samples]))
        self.truth = Rotation.from_quat([sample.truth for sample in samples])
        self.true_rate = (self.truth[:-1].inv() * self.truth[1:]).as_rotvec() / 0.01


@pytest.mark.parametrize("motion", [*MOTIONS, "patrol", "car"])
def test_an_exact_gyro_turns_each_truth_into_the_next(motion):
    run = Run(motion=motion, duration=130, **EXACT)
    np.testing.assert_allclose(run.rate[1:], run.true_rate, atol=1e-11)
    # A jump between episodes or blocks would show as a spike.
    assert np.abs(np.diff(run.rate, axis=0)).max() < 2


@pytest.mark.parametrize("corners", [False, True])
@pytest.mark.parametrize("motion", MOTIONS)
def test_the_defaults_keep_the_estimators_default_assumptions(motion, corners):
    config, run = AttitudeConfig(), Run(motion=motion, corners=corners, duration=130, seed=3)
    beyond_noise = np.maximum(np.abs(run.rate[1:] - run.true_rate) - config.gyro.noise_bound, 0)
    allowed = config.gyro.bias_bound + config.gyro.scale_bound * np.linalg.norm(run.rate, axis=1)
    assert (np.linalg.norm(beyond_noise, axis=1) <= allowed[1:]).all()

    turned = [Rotation.identity()]
    for step in Rotation.from_rotvec(run.rate[1:].reshape(-1, 3) * 0.01)[:6000]:
        turned.append(turned[-1] * step)
    turned = Rotation.concatenate(turned)
    count = round(config.accel.window * 100)
    weights = np.bartlett(count) / np.bartlett(count).sum()
    fixed = turned.apply(run.acceleration[:6001])
    mean = np.column_stack([np.convolve(axis, weights, "valid") for axis in fixed.T])
    world = (run.truth[:6001] * turned.inv())[count - 1 :].apply(mean)
    norm = np.linalg.norm(world, axis=1)
    assert np.arccos(world[:, 2] / norm).max() < config.accel.angle_bound
    assert np.abs(norm / config.accel.gravity - 1).max() < config.accel.gravity_tolerance


def test_level_with_x_east_sees_gravity_up_and_the_field_north_and_down():
    scenario = Scenario(motion="rest", start=(0, 0, 0, 1), dip=0.5, field_strength=2, **EXACT)
    first = next(simulate(scenario))
    assert first.truth == (0, 0, 0, 1)
    assert first.acceleration == (0, 0, 9.81)
    assert first.field == pytest.approx((0, 2 * np.cos(0.5), -2 * np.sin(0.5)))


def test_errors_have_their_stated_sizes():
    exact, corners, uniform = Run(**EXACT), Run(corners=True), Run()
    np.testing.assert_allclose(np.abs(corners.acceleration - exact.acceleration), 0.1)
    np.testing.assert_allclose(np.abs(corners.field - exact.field), 5e-7)
    assert 0.099 < np.abs(uniform.acceleration - exact.acceleration).max() <= 0.1
    biased = Run(**{**EXACT, "gyro_bias": 0.007})
    np.testing.assert_allclose(np.linalg.norm(biased.rate - exact.rate, axis=1), 0.007)
    scaled = Run(**{**EXACT, "gyro_scale": 0.02}, corners=True)
    np.testing.assert_allclose(abs(scaled.rate - exact.rate), 0.02 * abs(exact.rate), atol=1e-14)


def test_the_field_follows_its_formula():
    soft = np.array([[1.1, 0.1, 0], [0, 0.9, 0.2], [0.05, 0, 1]])
    run = Run(
        **EXACT,
        dip=0,
        field_strength=1,
        field_delay=0.03,
        soft_iron=tuple(soft.flat),
        hard_iron=(1, 2, 3),
        magnet=(0, 0.5, 0),
        magnet_from=7.005,
        disturbance=(0.4, 0, 0),
        disturbance_from=5,
        disturbance_ramp=10,
    )
    t = run.t[:-3, None]
    world = (0, 1, 0) + np.clip((t - 5) / 10, 0, 1) * (0.4, 0, 0)
    body = run.truth[:-3].inv().apply(world) + (t > 7.005) * (0, 0.5, 0)
    np.testing.assert_allclose(run.field[3:], body @ soft.T + (1, 2, 3), atol=1e-9)


@pytest.mark.parametrize(("rate", "count"), [(None, 0), (0, 0), (20, 201), (75, 751), (900, 2001)])
def test_the_field_has_its_own_rate(rate, count):
    samples = list(simulate(Scenario(duration=10, field_rate=rate, start_time=1.7e9)))
    assert [s.stamp_ns for s in samples] == [17 * 10**17 + k * 5_000_000 for k in range(2001)]
    assert sum(sample.field is not None for sample in samples) == count


def test_a_seed_decides_everything_and_a_long_run_starts_at_once():
    scenario = Scenario(duration=15, motion="mixed", seed=4)
    samples = list(simulate(scenario))
    endless = simulate(dataclasses.replace(scenario, duration=1e9))
    assert list(islice(endless, len(samples))) == samples
    assert next(simulate(dataclasses.replace(scenario, seed=5))).truth != samples[0].truth


def test_motions_have_their_character():
    assert np.linalg.norm(Run(motion="fast").true_rate, axis=1).max() > 6
    assert np.abs(Run(still_at_start=5, **EXACT).rate[:500]).max() < 1e-12
    assert Run(motion="ground").truth.apply([0, 0, 1])[:, 2].min() > 0.999
    assert np.abs(Run(motion="drone", **EXACT).acceleration[:, :2]).max() < 1e-9
    tumble = Run(motion="tumble", duration=60, **EXACT)
    resting = tumble.acceleration[np.abs(tumble.rate).max(axis=1) < 1e-12] / 9.81
    assert len(resting) > 2500
    assert np.linalg.eigvalsh(np.cov(resting.T)).min() > 0.05


@pytest.mark.parametrize(
    "options",
    [{"duration": -1}, {"imu_rate": 0}, {"dip": 60}, {"gyro_noise": np.nan}, {"seed": -1},
     {"motion": "walk"}, {"start": (0, 0, 0, 0)}, {"magnet": (1, 2)}, {"gyro_gain": (1, 1, 1)},
     {"velocity_fault": "spin"}, {"velocity_rate": 0, "velocity_fault": "slip"}],
)  # fmt: skip
def test_a_bad_scenario_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        Scenario(**options)


@pytest.mark.parametrize("corners", [False, True])
def test_the_papers_example_follows_the_papers_equations(corners):
    samples = list(simulate_paper(1, corners=corners))
    assert [sample.stamp_ns for sample in samples] == [k * 200_000_000 for k in range(201)]
    x, errors = np.array([0.0, 1, 0, 0]), []
    for k, sample in enumerate(samples):
        np.testing.assert_allclose(sample.truth, x, atol=1e-13)
        u = a, b, c = 0.3 * np.sin(2 * np.pi / 12 * k * 0.2 - np.array([0, 6, 12]))
        first, second, _ = Rotation.from_quat(x).as_matrix()
        v = np.concatenate([sample.acceleration - first, sample.field - second])
        errors.append(np.abs([*v / 0.15, *(sample.rate + u) / 3e-3]))
        omega = np.array([[0, c, -b, a], [-c, 0, a, b], [b, -a, 0, c], [-a, -b, -c, 0]])
        p = 0.1 * np.linalg.norm(u)
        x = (np.cos(p) * np.eye(4) - 0.1 * np.sin(p) / p * omega) @ x
    assert np.max(errors) <= 1 + 1e-9
    assert np.mean(errors) == pytest.approx(1 if corners else 0.5, abs=1e-9 if corners else 0.03)
