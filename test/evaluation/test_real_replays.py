"""Replays of other people's recordings, where they are at hand."""

import runpy

import pytest


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("broad_09_fast_rotation_breaks", ()),
        ("tyrex_nexus5_ar", ()),
        # Bounds that are too narrow, so that there are misses to count.
        ("broad_28_stationary_magnet", ("accel.angle_bound:=0.004", "mag.angle_bound:=0.01")),
    ],
)
def test_the_metrics_agree_with_the_independent_scorer(
    tmp_path, shared_data, replay_json, name, settings
):
    recording, output = shared_data / "recordings" / f"{name}.csv", tmp_path / "out.csv"
    ours = replay_json(recording, "--output", output, *(f"--param={s}" for s in settings))
    theirs = runpy.run_path(str(shared_data.parent / "score.py"))["score"](recording, output)
    assert ours["missed_ticks"] or not settings
    for key, value in theirs.items():
        assert ours[key] == pytest.approx(value, rel=1e-3 if "median" in key else 1e-6), key


@pytest.mark.parametrize(
    ("name", "useful"),
    [
        ("phidgets_imu_upside_down.bag", 0.9),
        ("px4_sample.ulg", 0.6),
        ("turtlebot3_SIMULATED", 0.7),
    ],
)
def test_a_bag_replays_with_no_option(shared_data, replay_json, name, useful):
    summary = replay_json(shared_data / "bags" / name)
    assert (summary["code"], summary["verdict"]) == (0, "unchecked")
    assert summary["useful_share"] > useful
    assert all(other["tilt_outside_share"] == 0 for other in summary["comparisons"])


def test_a_bag_with_bounds_on_a_fifth_of_it_passes_only_if_that_is_asked(shared_data, replay_json):
    bag = shared_data / "bags" / "sparkfun_razor.bag"
    assert replay_json(bag)["verdict"] == "no_guarantee"
    assert replay_json(bag, "--min-guaranteed", 0.01)["verdict"] == "unchecked"


def test_the_bag_without_gravity_ends_with_that_message(shared_data, replay):
    code, text = replay(shared_data / "bags" / "cabrillo_bno085")
    assert code == 1
    assert "removed gravity" in text.splitlines()[-1]
