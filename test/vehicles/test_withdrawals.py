"""Once a sensor is refused, nothing that it said keeps a bound false."""

import numpy as np
from drives import Drive, Run, X, Y, Z, along, constant, during, step, turning
from test_gnss import GOOD, RECEIVED
from test_vehicle_behaviour import SENSORS, driving, noise

CRUISE = RECEIVED.but(**driving(lambda t: 15 + 0 * t, lambda t: 0.3 + 0 * t), fix_rate=0)


def late_misses(run, fault):
    noticed = next(t for t in run.t if fault in run.faults(t, t + 0.01))
    assert run.misses(), "the case must be false until it is noticed"
    return [t for t in run.misses() if t > noticed + 0.6]


def test_headings_from_the_odometrys_course():
    def askew_then_frozen(t, _):
        return 3 * Y + noise(0.03)(t) * (t < 6)[:, None]

    run = Run(CRUISE.but(velocity_error=askew_then_frozen), "car", **GOOD)
    assert late_misses(run, "velocity.frozen") == []


def test_a_stop_that_was_a_gentle_bend_with_dead_wheels():
    drive = SENSORS.but(
        **driving(lambda t: 0.1 + 0.85 * step(t, 8, 8.5), lambda t: 0.004 * np.minimum(t, 9)),
        wheels_stand=lambda t: t < 9,
        duration=30,
        imu_rate=50,
    )
    assert late_misses(Run(drive, "ground_robot"), "velocity.carried") == []


def test_the_receivers_heading_in_the_fields_memory():
    class FieldEnds(Drive):
        def messages(self):
            return [m for m in super().messages() if m[2] != "add_field" or m[0] < 1020 * 10**9]

    def turned_then_jumping(t):
        velocity = CRUISE.velocity(t)
        return (
            turning(lambda t: 0.25 + 0 * t)(t).apply(velocity) - velocity + along(8.0 * (t > 22), X)
        )

    drive = CRUISE.but(
        field=True,
        gnss_error=turned_then_jumping,
        gnss_lost=lambda t: during(t, 22.5, 99),
        bias=constant(0 * Z),
        gyro_error=noise(2e-4),
        duration=26,
    )
    fine = {"gyro__bias_bound": 0.001, "gyro__noise_bound": 2e-4, "declination": 1e-9}
    assert late_misses(Run(FieldEnds(**vars(drive)), "car", **GOOD, **fine), "gnss.jump") == []
