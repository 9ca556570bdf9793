"""A replay that went badly names the cause, and its one step leads to true bounds."""

import argparse
import shlex
from dataclasses import replace

import numpy as np
import pytest
import robots
from robots import MISTAKES, SLOW_TICKS, robot

from czdc_ros.attitude.config_file import parse_assignments
from czdc_ros.cli import replay as command
from czdc_ros.recordings import Scenario, simulate, write_recording


def faults(summary):
    return {f"{fault['sensor']}.{fault['kind']}" for fault in summary["faults"]} - {
        "accel.allowance"
    }


def missed(*arguments):
    """From a plain replay, with none of the advice's trials."""
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    (job,) = command._jobs(parser.parse_args(map(str, arguments)))
    return replace(job, advisor=None).run().missed_ticks


@pytest.fixture
def one_step(tmp_path, replay_json):
    """The summaries before and after the step, which is found without a look at the truth."""

    def run(recording):
        arguments = recording.written(tmp_path)
        first = replay_json(*arguments, "--no-truth")
        return first, replay_json(*arguments, *first["suggested"])

    return run


@pytest.mark.parametrize("profile", robots.VEHICLES)
def test_a_healthy_robot_needs_none(profile, tmp_path, replay_json):
    summary = replay_json(*robot(profile).but(has_pose=True).written(tmp_path))
    assert summary["verdict"] == "held"
    assert faults(summary) == set()
    assert (summary["cause"], summary["suggested"], summary["next_command"]) == ("", [], "")


@pytest.mark.parametrize(
    ("mistake", "profile", "words"),
    [
        ("degrees", "ground_robot", ["--gyro-unit", "deg/s"]),
        ("g", "ground_robot", ["--accel-unit", "g"]),
        ("km/h", "car", ["--velocity-unit", "km/h"]),
        ("mm/s", "ground_robot", ["--velocity-unit", "mm/s"]),
    ],
)
def test_a_unit_is_corrected(mistake, profile, words, one_step):
    first, then = one_step(MISTAKES[mistake](robot(profile)))
    assert first["suggested"] == words
    assert (then["verdict"], faults(then)) == ("held", set())
    assert then["useful_share"] > 0.9


@pytest.mark.parametrize(
    ("mistake", "profile", "fault"),
    [
        ("world", "drone", "velocity.world_frame"),
        ("nearly zero", "drone", "velocity.pose"),
    ],
)
def test_a_twist_that_its_pose_belies_is_not_used(mistake, profile, fault, tmp_path, replay_json):
    summary = replay_json(*MISTAKES[mistake](robot(profile)).written(tmp_path))
    assert faults(summary) == {fault}
    assert summary["verdict"] == "held"
    assert "pose of its own message" in summary["cause"]
    assert "--no-velocity" in summary["suggested"]


@pytest.mark.parametrize(
    ("spoil", "profile", "fault"),
    [
        (MISTAKES["world, no pose"], "ground_robot", "velocity.world_frame"),
        (robots.unsigned, "car", "velocity.unsigned"),
        (MISTAKES["backwards"], "ground_robot", "velocity.sign"),
        (robots.no_pull_in_turns, "car", "accel.unsensed"),
        (robots.unsensed_steps, "ground_robot", "accel.unsensed"),
    ],
    ids=["world", "unsigned", "backwards", "no pull", "steps"],
)
def test_a_velocity_that_the_imu_belies_gives_way_to_a_top_speed(spoil, profile, fault, one_step):
    first, then = one_step(spoil(robot(profile)))
    assert faults(first) == {fault}
    assert "--no-velocity" in first["suggested"]
    assert (then["verdict"], faults(then)) == ("held", set())


@pytest.mark.parametrize(("profile", "degrees"), [("ground_robot", 90), ("car", -40)])
def test_a_turned_imu_gets_its_mount_with_a_limit_that_covers_it(profile, degrees, one_step):
    first, then = one_step(robots.imu_turned(robot(profile), degrees))
    (fault,) = (fault for fault in first["faults"] if fault["kind"] == "turned")
    error = np.subtract(fault["remedy"]["mount.rpy"], [0, 0, np.radians(degrees)])
    assert np.linalg.norm(error) < fault["remedy"]["mount.angle_bound"] < 0.1
    assert (then["verdict"], faults(then)) == ("held", set())
    assert then["useful_share"] > 0.9


def test_wheels_of_another_size_get_a_scale_with_a_limit_that_covers_it(one_step):
    first, then = one_step(MISTAKES["small wheels"](robot("ground_robot")))
    (remedy,) = (fault["remedy"] for fault in first["faults"] if fault["kind"] == "scale")
    assert abs(0.6 * remedy["velocity.scale"] - 1) < remedy["velocity.scale_bound"]
    assert (then["verdict"], faults(then)) == ("held", set())


def test_vibration_is_not_slip(one_step):
    first, then = one_step(robots.shaken(robot("ground_robot", pace=0.3, rate=20), 0.35))
    assert faults(first) == {"accel.vibration"}
    assert (then["verdict"], faults(then)) == ("held", set())


def test_slip_is_not_vibration(one_step):
    first, then = one_step(robots.slipping(robot("drone", pace=0.5), 1.4))
    assert "velocity.slip" in faults(first)
    assert "accel.vibration" not in faults(first)
    assert (then["verdict"], faults(then)) == ("held", set())


def test_lost_samples_are_named(one_step):
    first, then = one_step(robots.lossy(robot("ground_robot", rate=50), 0.25))
    assert faults(first) == {"gyro.loss"}
    assert then["verdict"] == "held"
    assert then["tilt_bound_median"] < 6 < first["tilt_bound_median"]


def test_repeated_rows_of_a_slow_imu(one_step):
    first, then = one_step(robots.logged_twice(robot("ground_robot", rate=4)))
    assert "repeated rows" in " ".join(first["notes"])
    assert "4 Hz" in first["cause"]
    assert (first["verdict"], then["verdict"]) == ("no_guarantee", "held")


def test_a_top_speed_is_raised_for_the_whole_recording(one_step):
    first, then = one_step(robot("ground_robot", pace=3))
    assert "motion.max_speed" in first["cause"]
    assert (then["verdict"], faults(then)) == ("held", set())


@pytest.mark.parametrize("has_stops", [True, False])
def test_a_large_bias_is_set_with_a_limit_that_covers_it(has_stops, one_step):
    biased = MISTAKES["level bias"](robot("drone"))
    first, then = one_step(biased if has_stops else biased.but(yaw_rate=biased.yaw_rate + 0.01))
    values = parse_assignments(first["suggested"][1::2])
    error = np.linalg.norm(np.subtract(values["gyro.bias"], [0.052, -0.039, -0.002]))
    assert error < values["gyro.bias_bound"] < (0.012 if has_stops else 1)
    assert then["verdict"] == "held"


def test_a_vertical_bias_that_only_the_truth_shows(tmp_path, replay_json):
    healthy = robot("ground_robot")
    arguments = [*healthy.but(rate=healthy.rate + 0.003 * robots.UP).written(tmp_path)]
    arguments.append("--no-velocity")
    first = replay_json(*arguments)
    assert first["verdict"] == "missed"
    assert "about the vertical" in first["cause"]
    assert replay_json(*arguments, *first["suggested"])["verdict"] == "held"


def in_ned(sample):
    east, north, up = sample.gnss_velocity
    return sample._replace(gnss_velocity=(north, east, -up))


def jumpy(sample):
    east, north, up = sample.gnss_velocity
    return sample._replace(
        gnss_velocity=(east + 1.9 * (-1) ** (sample.stamp_ns // 10**9), north, up)
    )


@pytest.mark.parametrize(
    ("spoil", "fault", "words"),
    [
        (in_ned, "gnss.axes", "gnss.velocity_bound:=0"),
        (jumpy, "gnss.jump", "gnss.velocity_bound:=2"),
        (lambda s: s._replace(gnss_accuracy=6.0), "gnss.accuracy", "gnss.position_bound:=24"),
    ],
)
def test_a_poor_receiver(spoil, fault, words, tmp_path, replay_json):
    scenario = Scenario(
        duration=20,
        motion="car",
        start=(0, 0, 0.38, -0.92),
        imu_rate=30,
        field_rate=None,
        gnss_rate=5,
    )
    path = tmp_path / "car.csv"
    write_recording(path, (spoil(s) if s.gnss_velocity else s for s in simulate(scenario)))
    arguments = [path, "--params", "car", "-p", "use_mag:=false", "-p", "use_gnss:=true"]
    arguments += ["-p", "gnss.delay_bound:=0.02", "-p", "gnss.position_bound:=2.0", *SLOW_TICKS]
    first = replay_json(*arguments, "--no-truth")
    assert fault in faults(first)
    assert words in first["suggested"]
    then = replay_json(*arguments, *first["suggested"])
    assert (then["verdict"], faults(then)) == ("held", set())


def test_a_real_robot_that_skids(shared_data, replay_json):
    arguments = shared_data / "bags/skid_steer.bag", "--params", "ground_robot"
    assert replay_json(*arguments, *replay_json(*arguments)["suggested"])["useful_share"] >= 0.9


def test_a_real_car_whose_bias_is_not_given(shared_data, replay_json):
    arguments = shared_data / "vehicles/car_comma.csv", "--params", "car", "-p", "use_mag:=false"
    arguments += SLOW_TICKS
    suggested = replay_json(*arguments, "--no-truth")["suggested"]
    assert replay_json(*arguments, *suggested)["verdict"] == "held"


def test_the_text_starts_with_the_cause_and_ends_with_a_command_that_runs(tmp_path, replay):
    (folder := tmp_path / "it's here").mkdir()
    _, text = replay(*MISTAKES["sideways"](robot("ground_robot")).written(folder))
    first, *_, last = text.splitlines()
    assert first.startswith("Likeliest cause: the IMU is turned by 90 deg")
    program, name, *arguments = shlex.split(last)
    assert (program, name) == ("czdc", "replay")
    code, text = replay(*arguments)
    assert code == 0
    assert text.splitlines()[-1].startswith("PASS")


@pytest.mark.parametrize("seed", range(6))
def test_following_the_step_never_adds_a_miss(seed, tmp_path, replay_json):
    """Two mistakes at once, and the advice does not see the truth."""
    random = np.random.default_rng(seed)
    recording = robot(str(random.choice(list(robots.VEHICLES))), seed)
    for number in sorted(random.choice(len(MISTAKES), 2, replace=False), reverse=True):
        recording = list(MISTAKES.values())[number](recording)
    arguments = recording.written(tmp_path)
    suggested = replay_json(*arguments, "--no-truth")["suggested"]
    assert missed(*arguments, *suggested) <= missed(*arguments)
