"""A receiver that is wrong is named, all that it said is withdrawn, and the other aids go on."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from drives import Drive, Run, X, Y, along, constant, during
from test_gnss import GOOD, SLIP, heading, road
from test_vehicle_behaviour import noise

START, END = 8, 12


@dataclass(frozen=True)
class Spoilt(Drive):
    """`spoil` changes the arguments of each of the receiver's samples, from its time and kind."""

    spoil: object = None

    def messages(self):
        return [
            (arrival, rank, name, self.spoil(row[0] / 1e9 - 1000, name, row))
            if name in ("add_fix", "add_gnss_velocity")
            else (arrival, rank, name, row)
            for arrival, rank, name, row in super().messages()
        ]


def spoilt(spoil, drive=None, **changes):
    return Spoilt(**{**vars(drive or road()), "duration": 24, **changes}, spoil=spoil)


def assert_falls_back_and_recovers(run, fault, noticed=1.0):
    assert run.faults(0, START) == run.faults(22) == set()
    assert fault in run.faults(START, START + noticed)
    refused = run.between(START + noticed, START + noticed + 0.5)
    assert set(run.heading_bound[refused]) == {math.pi}
    assert set(run.status[refused]) == {"degraded"}
    assert run.tilt_bound[run.between(2)].max() < np.radians(9)
    assert run.misses() == []
    assert heading(run, 22) < 10


@pytest.mark.parametrize("direction", [X, Y])
def test_a_fix_that_jumps(direction):
    drive = road().but(fix_error=lambda t: along(10.0 * (t >= START), direction), duration=24)
    assert_falls_back_and_recovers(Run(drive, "car", **GOOD), "gnss.jump")


def test_a_velocity_that_jumps():
    drive = road().but(gnss_error=lambda t: along(3.0 * during(t, START, 9), X), duration=24)
    assert_falls_back_and_recovers(Run(drive.but(fix_rate=0), "car", **GOOD), "gnss.jump", 0.5)


@pytest.mark.parametrize("kind", ["gnss_rate", "fix_rate"])
def test_a_frozen_receiver(kind):
    last = {}

    def hold(t, name, row):
        if not START < t < END:
            last[name] = row
        return row[0], *last[name][1:]

    run = Run(spoilt(hold, **{kind: 0}), "car", **GOOD)
    assert_falls_back_and_recovers(run, "gnss.frozen", 2.2)


def test_a_logger_that_repeats_a_slow_receivers_samples():
    last = {}

    def repeat(t, name, row):
        if round(t * 5) % 5 == 0:
            last[name] = row
        return row[0], *last[name][1:]

    run = Run(spoilt(repeat, duration=10), "car", **GOOD)
    run.assert_sound(tilt=8)
    assert heading(run, 5) < 8


@pytest.mark.parametrize(("accuracy", "fault"), [(2.0, "gnss.accuracy"), (math.inf, "gnss.no_fix")])
def test_samples_that_the_receiver_doubts_are_withheld(accuracy, fault):
    def doubt(t, name, row):
        if not START < t < END:
            return row
        return (
            (row[0], row[1] + 1e-3, row[2], 0.0, accuracy)
            if name == "add_fix"
            else (row[0], [9, 9], accuracy)
        )

    run = Run(spoilt(doubt), "car", **GOOD)
    assert run.faults() == {fault, "gnss.stale"}
    assert run.misses() == []
    assert heading(run, END - 0.5, END) < 12


def test_samples_that_are_no_numbers_are_skipped():
    def broken(t, name, row):
        if round(t * 5) % 4 != 1:
            return row
        return (row[0], math.nan, 400.0) if name == "add_fix" else (row[0], [math.inf, 0.0])

    run = Run(spoilt(broken, duration=8), "car", **GOOD)
    assert run.faults() == {"gnss.invalid"}
    assert run.misses() == []


def test_a_receiver_on_another_clock_or_none_at_all():
    behind = spoilt(lambda _, __, row: (row[0] - 18 * 10**9, *row[1:]), duration=5)
    assert Run(behind, "car", **GOOD).faults(4) == {"gnss.stale", "gnss.missing"}
    run = Run(road().but(gnss_rate=0, fix_rate=0, duration=5), "car", **GOOD)
    assert run.faults() == {"gnss.missing"}
    assert run.tilt(2) < 8


@pytest.mark.parametrize(("fix_rate", "noticed"), [(5, 2), (0, 6)])
def test_ned_taken_for_enu(fix_rate, noticed):
    def swap(_, name, row):
        return row if name == "add_fix" else (row[0], [row[1][1], row[1][0], -row[1][2]])

    run = Run(spoilt(swap, fix_rate=fix_rate), "car", **GOOD)
    assert run.faults(noticed) == {"gnss.axes"}
    assert set(run.heading_bound[run.between(noticed)]) == {math.pi}
    assert [t for t in run.misses() if t > noticed] == []


def test_odometry_in_another_unit():
    drive = road(speed=lambda t: 15 + 0 * t).but(
        velocity_error=lambda t, v: 0.3 * v + noise(0.03)(t)
    )
    assert "gnss.odometry" in Run(drive, "car", **GOOD).faults(0, 2)


def test_a_speed_above_the_top_speed_and_its_remedy():
    drive = road().but(velocity_rate=0)
    run = Run(drive, "drone", **SLIP)
    assert run.faults(1) == {"gnss.speed"}
    assert [t for t in run.misses() if t > 1] == []
    (fault,) = max((e.faults for e in run.estimates if e.faults), key=lambda f: f[0].severity)
    Run(drive, "drone", **SLIP, **dict(fault.remedy)).assert_sound(tilt=8)


@pytest.mark.parametrize("bias", [[0.0, 0.0, 0.07], [0.05, -0.04, 0.0]])
def test_a_bias_that_only_the_receiver_can_show(bias):
    drive = road().but(bias=constant(bias), velocity_rate=0, duration=60, imu_rate=25)
    run = Run(drive, "car", **SLIP)
    assert run.faults(55) == {"gyro.bias"}
    assert [t for t in run.misses() if t > 15] == []
    assert heading(run, 50) < 12


def test_a_field_needs_its_declination_and_must_agree():
    drive = road().but(field=True, duration=14)
    barred, right, wrong = (Run(drive, "car", **GOOD, declination=d) for d in (0.0, 1e-9, 1.0))
    assert barred.faults(3) == {"mag.declination"}
    assert heading(barred, 3) < 7
    assert right.faults(8) == set()
    assert barred.misses() == right.misses() == []
    assert wrong.faults(10) >= {"gnss.field"}
    assert set(wrong.heading_bound[wrong.between(10)]) == {math.pi}


def test_the_field_gives_true_north_while_the_car_stands():
    run = Run(road(speed=np.zeros_like).but(field=True), "car", **GOOD, declination=1e-9)
    assert run.misses() == []
    assert set(run.heading_reference) == {"gnss"}
    assert heading(run, 8) < 30
