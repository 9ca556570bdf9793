"""A velocity that is wrong is named, the bound falls back, and all recovers."""

import math

import numpy as np
import pytest
from drives import Run, X, during, step
from test_vehicle_behaviour import ROBOT, SENSORS, VEHICLES, driving

START, END = 6, 12


def spoilt(drive, change):
    def error(t, true):
        read = true + drive.velocity_error(t, true)
        return np.where(during(t, START, END)[:, None], change(t, read), read) - true

    return drive.but(velocity_error=error, duration=28, imu_rate=50)


def assert_recovers(run):
    assert run.faults(0, START) == run.faults(25) == set()
    assert run.status[-1] == "ok"
    assert run.tilt(26) < 1.3 * run.tilt(START - 1, START)


def assert_falls_back(run, profile, start, end):
    assert "ok" not in run.status[run.between(start, end)]
    if profile == "car":
        assert set(run.tilt_bound[run.between(start, end)]) == {math.pi}
    else:
        assert run.tilt(START - 1, START) * 1.5 < run.tilt(start, end) < 20


@pytest.mark.parametrize(("profile", "slip"), [("ground_robot", -0.9), ("drone", 1.5), ("car", 4)])
def test_slip(profile, slip):
    # While the body turns, a steady slip is an error that grows slowly, and cannot be seen.
    straight = SENSORS.but(**driving(lambda t: 0.7 + 0.2 * np.sin(t), np.zeros_like))
    run = Run(spoilt(straight, lambda _, v: v + slip * X), profile)
    assert "velocity.slip" in run.faults(START, START + 0.5)
    assert_falls_back(run, profile, START + 0.5, START + 2)
    assert run.misses() == []
    assert_recovers(run)


@pytest.mark.parametrize("profile", VEHICLES)
def test_a_frozen_velocity(profile):
    run = Run(spoilt(VEHICLES[profile], lambda t, v: v[np.searchsorted(t, START)]), profile)
    assert run.faults(START + 1, END) == {"velocity.frozen"}
    assert_falls_back(run, profile, START + 1, END)
    assert run.misses() == []
    assert_recovers(run)


@pytest.mark.parametrize("profile", VEHICLES)
def test_a_stale_velocity(profile):
    drive = spoilt(VEHICLES[profile], lambda _, v: v).but(
        velocity_lost=lambda t: during(t, START, END)
    )
    run = Run(drive, profile)
    assert run.faults(START + 2, END) == {"velocity.stale"}
    assert set(run.status[run.between(START + 2, END)]) == {"degraded"}
    assert run.tilt(START - 1, START) < run.tilt(END - 1, END) < 25
    assert run.misses() == []
    assert set(run.status[run.between(END + 1.5)]) == {"ok"}
    assert_recovers(run)


def test_a_velocity_on_another_clock():
    run = Run(ROBOT.but(latency=2.0), "ground_robot")
    assert run.faults(3) == {"velocity.stale"}
    assert run.misses() == []
    assert run.tilt(5) < 8


@pytest.mark.parametrize("profile", VEHICLES)
def test_a_velocity_that_is_flipped_from_the_start(profile):
    run = Run(VEHICLES[profile].but(velocity_error=lambda _, v: -2 * v, duration=20), profile)
    assert run.faults(8) == {"velocity.sign"}
    assert "ok" not in run.status[run.between(8)]
    assert [t for t in run.misses() if t > 8] == []
    assert run.tilt(8) == 180 if profile == "car" else run.tilt(8) < 20


@pytest.mark.parametrize("profile", VEHICLES)
def test_a_velocity_that_flips_for_a_while(profile):
    run = Run(spoilt(VEHICLES[profile], lambda _, v: -v), profile)
    assert "velocity.sign" in run.faults(START, END)
    assert_falls_back(run, profile, END - 1, END)
    assert run.misses() == []
    assert_recovers(run)


def test_a_speed_above_the_limit():
    speed = driving(lambda t: 0.5 + 3 * (step(t, START, START + 2) - step(t, END - 2, END)), np.sin)
    run = Run(SENSORS.but(**speed, duration=28, imu_rate=50), "ground_robot")
    assert run.faults(START + 1, END - 1) == {"velocity.speed"}
    assert "motion.max_speed" in run.estimates[100].faults[0].message
    assert_falls_back(run, "ground_robot", START + 1, END - 1)
    assert run.misses() == []
    assert_recovers(run)


def test_a_top_speed_that_was_exceeded_is_no_fallback():
    drive = SENSORS.but(**driving(lambda t: 0.5 + 1.5 * t, np.zeros_like), duration=20)
    run = Run(drive.but(velocity_lost=lambda t: t > 4), "ground_robot")
    assert run.misses() == []
    assert "ok" not in run.status[run.between(1)]
