"""Each term of the inertial bounds, against an error at 99% of its limit and no other error.

A case names the bounds that it uses up, and how far, so a smaller term would be a miss. Products of
two errors are mostly too small for that, and their cases only show that the bounds hold.
"""

import numpy as np
import pytest
from drives import Drive, X, Y, Z, along, constant, during, sizes, step, turning, unit
from scipy.spatial.transform import Rotation
from shares import EXACT, Blocks

NEAR = 0.99
G = 9.81 * (1 - 0.005 * NEAR)
HEAVY = 9.81 * (1 + 0.005 * NEAR)
DIAGONAL = np.ones(3)
STILL = Drive(gravity=G)


def posed(axis, direction, angle=np.zeros_like):
    """This axis of the body points in this direction of the world, and the body turns about it."""
    normal = np.cross(unit(axis), direction)
    pose = Rotation.from_rotvec(
        normal * np.arccos(unit(axis) @ direction) / max(*sizes(normal), 1e-9)
    )
    return lambda t: pose * turning(angle, unit(axis))(t)


def alternating(t):
    return NEAR * (-1.0) ** np.round(10 * t)


def pulse(density, weight):
    """Noise on each axis with the most energy that keeps every weighted sum within 6 sigma."""

    def noise(t, _):
        shape = weight(t)
        return along(NEAR * 6 * density * shape / np.sqrt(shape @ shape * (t[1] - t[0])), DIAGONAL)

    return noise


def in_world(attitude, direction, size):
    return lambda t, true: NEAR * size(true) * attitude(t).inv().apply(direction)


def swinging(t):
    return 0.3 * np.sin(5 * t)


YAWING = turning(lambda t: t)
SIDEWAYS = STILL.but(attitude=posed(DIAGONAL, X))
UPRIGHT = STILL.but(attitude=posed(DIAGONAL, Z))
CRUISING = STILL.but(velocity=constant(20 * X))
SPEEDING = STILL.but(velocity=lambda t: along(5 * (t - 1), X))
JERKING = STILL.but(velocity=lambda t: along(t * t / 2, X))
REACHING = STILL.but(velocity_rate=0)
REACH = {"motion__reach": 1e-6}
LEVER = {"attitude": turning(swinging), "arm": (1.0, 0.0, 0.0)}
CASES = {}


def case(name, drive, parameters, **used):
    CASES[name] = drive, parameters, {kind.replace("_", " "): v for kind, v in used.items()}


case(
    "velocity noise",
    STILL.but(velocity_error=lambda t, _: along(0.1 * alternating(t), X)),
    {"velocity__noise_bound": 0.1},
    cone=0.98,
    strip=0.9,
    ball=0.9,
)
case(
    "velocity scale",
    STILL.but(velocity=lambda t: along(t - 1, X), velocity_error=lambda _, v: -0.1 * NEAR * v),
    {"velocity__scale_bound": 0.1},
    cone=0.98,
)
case(
    "stamp error while speeding up",
    SPEEDING.but(stamp_error=lambda t: 0.01 * alternating(t)),
    {"velocity__delay_bound": 0.01},
    cone=0.85,
)
case(
    "stamp error while spinning",
    CRUISING.but(attitude=YAWING, stamp_error=lambda t: 0.01 * alternating(t)),
    {"velocity__delay_bound": 0.01},
    cone=0.85,
)
case(
    "stamp error with the axis along the force",
    STILL.but(
        velocity=lambda t: along(2 * t, X),
        stamp_error=lambda t: 0.02 * alternating(t),
        velocity_error=lambda t, _: along(0.46 * alternating(t), X),
    ),
    {"velocity__delay_bound": 0.02, "velocity__noise_bound": 0.46},
    cone=0.9,
)
case(
    "stamp error while the body swings about the sensor",
    STILL.but(
        **LEVER,
        velocity=lambda t: -LEVER["attitude"](t).apply(Y) * 1.5 * np.cos(5 * t)[:, None],
        stamp_error=lambda t: 0.04 * alternating(t),
    ),
    {"velocity__delay_bound": 0.04},
    cone=0.18,
)
case(
    "top speed",
    REACHING.but(velocity=lambda t: along(0.2 * NEAR * (2 * step(t, 0.7, 1.0) - 1), X)),
    {"motion__max_speed": 0.2},
    cone=0.98,
)
case(
    "reach",
    REACHING.but(
        velocity=lambda t: along(0.02 * NEAR * np.pi / 0.6 * np.sin(np.pi * t / 0.6), X), duration=3
    ),
    {"motion__reach": 0.02},
    cone=0.9,
)
for window, drive, limit in (("flat", STILL, {}), ("triangular", REACHING, REACH)):
    case(
        f"accelerometer offset, {window}",
        drive.but(accel_error=constant(0.2 * NEAR * X)),
        {"accel__bias_bound": 0.2, **limit},
        cone=0.98,
    )
    case(
        f"accelerometer scale, {window}",
        drive.but(accel_error=lambda _, a: 0.01 * NEAR * sizes(a) * X),
        {"accel__scale_bound": 0.01, **limit},
        cone=0.85,
    )
case(
    "accelerometer noise, flat",
    SIDEWAYS.but(accel_error=pulse(0.002, lambda t: 1.0 * during(t, 1, 1.5))),
    {"accel__noise_density": 0.002},
    cone=0.8,
)
case(
    "accelerometer noise, triangular",
    SIDEWAYS.but(
        velocity_rate=0, accel_error=pulse(0.002, lambda t: np.maximum(0.6 - abs(t - 1), 0))
    ),
    {"accel__noise_density": 0.002, **REACH},
    cone=0.8,
)
case(
    "bias, triangular",
    REACHING.but(bias=constant(0.01 * NEAR * X)),
    {"gyro__bias_bound": 0.01, **REACH},
    cone=0.7,
)
case("bias", STILL.but(bias=constant(0.01 * NEAR * X)), {"gyro__bias_bound": 0.01}, cone=0.9)
case(
    "bias about the vertical at speed",
    CRUISING.but(bias=constant(0.01 * NEAR * Z)),
    {"gyro__bias_bound": 0.01},
    cone=0.85,
    heading=0.95,
)
for name, direction in (("across", X), ("upright", Z), ("slanting", unit(X + Z))):
    for gravity in (G, HEAVY):
        case(
            f"wide bias, {name}, gravity {gravity:.2f}",
            STILL.but(bias=constant(0.1 * NEAR * direction), gravity=gravity, duration=3),
            {"gyro__bias_bound": 0.1},
        )
for name, direction in (("across", X), ("upright", Z)):
    case(
        f"bias drift, {name}",
        STILL.but(bias=lambda t, d=direction: along(0.001 * NEAR * (t - 1), d)),
        {"gyro__bias_bound": 0.001, "gyro__bias_drift": 0.001},
    )
for name, axis in zip("xyz", (X, Y, Z), strict=True):
    for direction, used in ((unit(X + Y), {"cone": 0.85}), (Z, {"heading": 0.85})):
        case(
            f"gain of {name}, {'heading' if direction is Z else 'tilt'}",
            STILL.but(
                attitude=posed(axis, direction, lambda t: 0.5 * t),
                gyro_error=lambda _, w: -0.015 * NEAR * w,
            ),
            {"gyro__gain_bound": 0.015},
            **used,
        )
case(
    "gain about the vertical at speed",
    CRUISING.but(attitude=turning(lambda t: 0.3 * t), gyro_error=lambda _, w: -0.015 * NEAR * w),
    {"gyro__gain_bound": 0.015},
    cone=0.8,
)
for name, drive, used in (
    ("tilt", SIDEWAYS, {"cone": 0.9}),
    ("heading", UPRIGHT, {"heading": 0.98}),
):
    case(
        f"gyro noise, {name}",
        drive.but(gyro_error=constant(0.002 * NEAR * DIAGONAL)),
        {"gyro__noise_bound": 0.002},
        **used,
    )
    case(
        f"gyro noise density, {name}",
        drive.but(gyro_error=pulse(2.6e-4, np.ones_like)),
        {"gyro__noise_bound": 0.004, "gyro__noise_density": 2.6e-4},
        **dict.fromkeys(used, 0.7),
    )
for name, direction, used in (
    ("tilt", X, {"cone": 0.9}),
    ("heading", Z, {"heading": 0.9}),
):
    case(
        f"free scale error, {name}",
        STILL.but(
            attitude=YAWING, gyro_error=in_world(YAWING, direction, lambda w: 0.02 * sizes(w))
        ),
        {"gyro__scale_bound": 0.02},
        **used,
    )
    case(
        f"coning, {name}",
        STILL.but(gyro_error=constant(0.01 * NEAR * direction)),
        {"gyro__coning_bound": 0.01},
        **used,
    )
    case(
        f"lost rotation, {name}",
        STILL.but(
            attitude=turning(lambda t: NEAR * np.clip(t - 1.05, 0, 0.05), direction),
            gyro_error=lambda t, _: along(np.where(during(t, 1.05, 1.1), np.nan, 0), DIAGONAL),
        ),
        {"gyro__max_rate": 1.0},
        **dict.fromkeys(used, 0.8),
    )
case(
    "free error at speed",
    CRUISING.but(gyro_error=constant(0.01 * NEAR * Z)),
    {"gyro__coning_bound": 0.01},
    cone=0.9,
)
case(
    "bias on a speed that the ends do not show",
    STILL.but(
        velocity=lambda t: along(2 * step(np.abs(np.sin(np.pi * t)), 0, 0.5), X),
        bias=constant(0.01 * NEAR * unit(Z)),
        velocity_rate=1,
        duration=3,
        imu_rate=200,
    ),
    {"gyro__bias_bound": 0.01},
    cone=0.4,
)
case(
    "bias on a speed that the odometry misses",
    STILL.but(
        velocity=lambda t: turning(lambda t: -np.pi / 2 * (step(t, 0.0, 0.3) + step(t, 3.4, 3.7)))(
            t
        ).apply(-0.2 * NEAR * X),
        velocity_error=lambda _, v: -v,
        bias=constant(-0.1 * NEAR * Z),
        duration=4,
    ),
    {"gyro__bias_bound": 0.1, "velocity__noise_bound": 0.2},
    cone=0.6,
)
case("samples that are means", JERKING, {}, cone=0.95)
case("samples that are instants", JERKING.but(instants=True), {}, cone=0.95)
case(
    "instants, triangular",
    JERKING.but(velocity=lambda t: along(np.sin(t), X), instants=True, velocity_rate=0),
    {"motion__reach": 1.0, "motion__max_speed": 1.0},
    cone=0.4,
)
case(
    "a velocity between two samples",
    JERKING.but(velocity_phase=0.005, velocity_rate=9),
    {},
    cone=0.5,
)
case(
    "a jolt that a velocity splits",
    STILL.but(
        velocity=lambda t: along(0.01 * np.clip(t - 1.0, 0, 0.005) / 0.005, X), velocity_phase=0.005
    ),
    {},
    cone=0.4,
)
case(
    "a force in a hole",
    STILL.but(
        velocity=lambda t: along(
            np.maximum(t - 1.05, 0)
            + NEAR * np.clip(t - 1.03, 0, 0.02)
            + np.clip(t - 1.03, 0, 0.02),
            X,
        ),
        imu_lost=lambda t: during(t, 1.035, 1.055),
    ),
    {},
    cone=0.7,
)
case("lever arm", STILL.but(**LEVER), {}, cone=0.2)
case(
    "gyro error on a lever arm",
    STILL.but(
        arm=(0.0, 0.0, 5.0),
        gyro_error=lambda t, _: along(0.002 * NEAR * (2 * step(t, 0.9, 1.1) - 1), X),
    ),
    {"gyro__coning_bound": 0.002},
    cone=0.9,
)
case(
    "turning at speed between two samples",
    CRUISING.but(attitude=turning(lambda t: t * t), velocity_phase=0.005, velocity_rate=9),
    {},
)
case(
    "rocking between two slow accelerations",
    STILL.but(
        attitude=turning(lambda t: 0.002 * np.cos(80 * np.pi * t + 0.05), X),
        velocity=lambda t: along(-G * 0.002 / (80 * np.pi) * np.sin(80 * np.pi * t + 0.05), Y),
        accel_rate=20,
        imu_rate=800,
        duration=1,
    ),
    {},
    cone=0.05,
)
case(
    "a heading that starts between two slow samples",
    STILL.but(
        gyro_error=constant(0.01 * NEAR * Z), imu_rate=20, velocity_rate=7, velocity_phase=0.045
    ),
    {"gyro__coning_bound": 0.01},
    heading=0.9,
)
for name, extra in (
    ("at speed", {"velocity": constant(20 * X)}),
    ("on a lever arm", {"arm": (1.0, 0.0, 0.0)}),
):
    case(
        f"a velocity within a hold, {name}",
        STILL.but(
            attitude=turning(lambda t: 0.5 * t + 0.01 * np.sin(3 * t) + 1e-3 * step(t, 0.98, 1.01)),
            gyro_error=lambda t, _: np.random.default_rng(0).uniform(-2e-4, 2e-4, (len(t), 3)),
            gyro_held=lambda t: during(t, 0.985, 1.005),
            **extra,
        ),
        {"gyro__max_acceleration": 7.0, "gyro__noise_bound": 2e-4},
    )
case(
    "rolling fast with a turning force",
    STILL.but(
        attitude=turning(lambda t: 5 * t, X),
        velocity=lambda t: along(3 * np.sin(3 * t), Y),
        imu_rate=50,
    ),
    {},
    cone=0.8,
)
case(
    "stamp error as the force rises",
    STILL.but(
        velocity=lambda t: along(
            5 * (np.clip(t - 0.965, 0, 0.03) ** 2 / 0.06 + np.maximum(t - 0.995, 0)), X
        ),
        stamp_error=lambda t: 0.04 * NEAR * (t == 1),
        imu_rate=400,
        duration=1.2,
    ),
    {"velocity__delay_bound": 0.04},
    cone=0.7,
)
# Stamps that move turn a steady force into a velocity error, and a shaking one into an offset.
case(
    "jitter of the IMU's stamps under a steady force",
    STILL.but(
        velocity=lambda t: along(40 * t, X),
        velocity_error=lambda t, _: along(40 * 0.001 * alternating(t), X),
    ),
    {"gyro__delay_bound": 0.001},
    cone=0.22,  # the velocity's stamps are charged with it too
)
case(
    "jitter of the IMU's stamps in time with a vibration",
    STILL.but(accel_error=lambda t, _: along(2 * ((-1.0) ** np.arange(len(t)) + 0.2 * NEAR), X)),
    {"gyro__delay_bound": 0.001},
    cone=0.75,
)
case(
    "a turn that begins between two samples, at speed",
    CRUISING.but(attitude=turning(lambda t: 0.2 * np.maximum(t - 1.005, 0)), velocity_phase=0.005),
    {},
    cone=0.9,
)
case(
    "a rate that changes on a lever arm",
    STILL.but(
        attitude=turning(lambda t: 0.01 * np.abs(t - 1) ** 2 * np.sign(t - 1)),
        arm=(1.0, 0.0, 0.0),
        imu_rate=50,
    ),
    {},
    cone=0.15,
)
case(
    "a turn within a lost sample, on a lever arm",
    STILL.but(
        attitude=turning(lambda t: 1e-3 * step(t, 0.985, 1.015)),
        arm=(1.0, 0.0, 0.0),
        gyro_error=lambda t, _: along(np.where(during(t, 0.98, 1.02), np.nan, 0), DIAGONAL),
    ),
    {"gyro__max_acceleration": 7.0},
)
case(
    "a large gain error that shrinks the rate",
    STILL.but(attitude=YAWING, gyro_error=lambda _, w: -0.1 * NEAR * w),
    {"gyro__gain_bound": 0.1},
    heading=0.8,
)
case(
    "a large scale error that shrinks the force",
    STILL.but(accel_error=lambda _, a: 0.3 * NEAR * sizes(a) * unit(X - 0.3 * Z)),
    {"accel__scale_bound": 0.3},
    cone=0.7,
)
case(
    "a force in a hole, triangular",
    REACHING.but(
        velocity=lambda t: along(np.interp(t, [1.03, 1.05, 1.06, 1.11], [0, 0.0398, 0.0498, 0]), X),
        imu_lost=lambda t: during(t, 1.035, 1.055),
    ),
    {"motion__reach": 0.0011},
    cone=0.3,
)


def sawing(t):
    """The velocity of a yawing body whose force is high in the first half of every interval."""
    fine = np.arange(-0.02, 2.02, 1e-4) + 5e-5
    force = (-1.0) ** np.floor(fine * 100) + 2 * NEAR * (-1.0) ** np.floor(fine * 200)
    sums = np.cumsum(YAWING(fine).apply(along(force, X)), axis=0) * 1e-4
    return np.column_stack([np.interp(t, fine + 5e-5, column) for column in sums.T])


case(
    "a force that strays as the body turns",
    STILL.but(attitude=YAWING, velocity=sawing),
    {},
    cone=0.3,
)


@pytest.mark.parametrize("name", CASES)
def test_a_term_is_used_up_and_holds(name):
    drive, parameters, used = CASES[name]
    blocks = Blocks(drive, **{**EXACT, **parameters})
    shares = blocks.shares()
    assert "cone" in shares
    assert not shares.pop("misfit")
    assert max(shares.values()) <= 1, shares
    assert {
        kind: float(shares[kind]) for kind, least in used.items() if shares[kind] <= least
    } == {}
    assert blocks.run.misses() == []


def test_a_cone_that_circles_the_truth_uses_up_the_levelling_of_the_heading():
    blocks = Blocks(STILL, **{**EXACT, "velocity__noise_bound": 0.1})
    shares = dict(blocks.headings(0.1 * X, circling=np.pi / 3))
    # The reference is only known to be within twice the cone's angle, so half is the most.
    assert 0.4 < shares["heading"] <= 1
