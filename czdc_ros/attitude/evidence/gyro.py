"""Bounds, in rad, on the rotation that the gyro's samples do not show."""

from czdc_ros.attitude.config import GyroConfig

# rad/s at which east, north and up turn against the stars: 7.3e-5 with the Earth, and the rest for
# travelling over it at up to the usual top speed times the cosine of the latitude.
EARTH_RATE = 8.5e-5
USUAL_TOP_SPEED = 75.0  # m/s


def earth_rate(config: GyroConfig) -> float:
    """A discrete-time model has no Earth under it."""
    return 0.0 if config.piecewise_constant else EARTH_RATE


def coning(speed: float, change: float, dt: float) -> float:
    """The error of turning at an interval's mean rate, if the rate strays from it by `change`.

    The stray part d integrates to zero, so its integral D stays within `change` min(t, dt - t).
    By parts, the error's rate turns with the body and adds up to at most `speed` times the integral
    of |D|. Its own terms of second order are half that of |D| |d|, and get twice as much.
    """
    return change * (speed + change) * dt * dt / 4


def hole(
    config: GyroConfig, missing: float, period: float, speed: float, change: float, is_gap: bool
) -> float:
    """The error of holding one neighbour's rate, of this `speed`, over `missing` seconds.

    The two neighbours differ by `change`. With a limit a on the angular acceleration, the rate at a
    distance s from a neighbour is within a (s + period / 2) of that one's mean; the nearer one
    serves for each half of the hole, or the held one for all of it.
    """
    worst = (config.max_rate + speed) * missing
    if limit := config.max_acceleration:
        from_one = limit * missing * (missing + period) / 2
        from_both = missing * (change / 2 + limit * (missing / 4 + period / 2))
        # The rate that serves may be the faster one, and its own error is larger by that.
        gain_error = (config.scale_bound + 2 * config.gain_bound) * change * missing
        return min(worst, from_one, from_both + gain_error)
    if is_gap:
        return worst
    # The rate is assumed to be within `change` of the next sample, and so twice that of the last.
    return change * missing * (2 if config.holds == "until_next" else 1)


def unusable(config: GyroConfig, dt: float, speed: float, since_good: float) -> float:
    """The error of a rate of this `speed` that repeats or clips the last good one."""
    error = config.max_rate + speed
    if config.max_acceleration:
        error = min(error, config.max_acceleration * since_good)
    return error * dt
