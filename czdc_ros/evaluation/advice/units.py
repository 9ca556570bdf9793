"""Units that are not the ones that the samples were read in."""

import math
from collections.abc import Iterator

import numpy as np

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.evaluation.advice.mend import Mend
from czdc_ros.evaluation.advice.survey import Survey, Track
from czdc_ros.recordings import ReadOptions
from czdc_ros.recordings.units import FACTORS
from czdc_ros.support.arrays import Array

_STEP = 0.2  # seconds
_WIDEST_RANGE = 2100.0  # deg/s, of common gyros
_SPIN = 7.0  # rad/s that hardly a body keeps up for a second
_BRISK = 2.0  # rad/s


def accel_unit(survey: Survey, config: AttitudeConfig, options: ReadOptions) -> Iterator[Mend]:
    """Gravity has one length, so a steady other length is another unit."""
    sizes = np.linalg.norm(survey.forces.means(survey.edges(_STEP)), axis=1)
    if len(sizes := sizes[sizes > 0]) < 3:
        return
    low, size, high = np.quantile(sizes, [0.25, 0.5, 0.75]).tolist()
    ratio = config.accel.gravity / size
    if 0.7 < ratio < 1.4 or high - low > 0.25 * size:
        return
    seen = f"the acceleration is steadily {size:.3g}, and gravity is {config.accel.gravity:g}"
    # Without gravity, what is left is an offset, which is steady too but of any size.
    if unit := _unit("accel", options.accel_unit, ratio, 1.08):
        yield Mend(f"{seen}, so it is in {unit}", ("--accel-unit", unit))
    elif ratio < 1:
        yield Mend(f"{seen}, so it is in raw counts or an unknown unit; convert it to m/s^2")


def gyro_unit(survey: Survey, options: ReadOptions) -> Iterator[Mend]:
    """By how far another sensor shows the body to turn, or else by rates that no body has."""
    edges = survey.edges(_STEP)
    if len(edges) < 10:
        return
    rates = survey.rates.means(edges)
    turns = rates * np.diff(edges)[:, None]
    gravity = _turning(survey.forces, edges, turns)
    speeds = survey.velocities.means(edges)[:, 0]
    witnesses = {
        "the odometry": (survey.yaw_rates.means(edges)[:, 0], rates[:, 2]),
        "the field": _turning(survey.fields, edges, turns),
        "gravity": gravity,
        "the pull in bends": (survey.forces.means(edges)[:, 1], rates[:, 2] * speeds),
    }
    ratios = {name: ratio for name, pair in witnesses.items() if (ratio := _slope(*pair))}
    if any(1 / 5 < ratio < 5 for ratio in ratios.values()):
        return
    # Raw counts come in any scale, so only a close fit tells them from thousandths.
    is_whole = not (survey.raw_rates.values % 1).any()
    for name, ratio in ratios.items():
        if unit := _unit("gyro", options.gyro_unit, ratio, 1.04 if is_whole else 2):
            seen = f"the gyro turns {1 / ratio:.3g} times as fast as {name} shows"
            yield Mend(f"{seen}, so its rates are in {unit}", ("--gyro-unit", unit))
            return
    peak = float(np.nanmax(np.linalg.norm(rates, axis=1)))
    lasting = float(np.nanmax(np.linalg.norm(survey.rates.means(edges[::5]), axis=1)))
    shown, read = (float(np.nansum(part**2)) for part in gravity)
    if not (lasting > _SPIN or (peak > _BRISK and shown < read / 16)):
        return
    seen = f"the gyro reads up to {peak:.3g} rad/s, which no other sensor bears out"
    if is_whole or ratios or peak > _WIDEST_RANGE:
        yield Mend(f"{seen}, so it is in raw counts or an unknown unit; convert it to rad/s")
    elif options.gyro_unit in (None, "rad/s"):
        yield Mend(f"{seen}, so its rates seem to be in deg/s", ("--gyro-unit", "deg/s"))


def _unit(quantity: str, given: str | None, ratio: float, tolerance: float) -> str | None:
    """The unit in which the values would be `ratio` times as large as they were read."""
    factors = FACTORS[quantity]
    # With no unit given, a header may have stated one.
    for read_as in [factors[given]] if given else sorted(factors.values(), key=lambda f: f != 1):
        for unit, factor in factors.items():
            fits = abs(math.log(factor / read_as / ratio)) < math.log(tolerance)
            if fits and (given or 1 in (read_as, factor)):
                return unit
    return None


def _turning(track: Track, edges: Array, turns: Array) -> tuple[Array, Array]:
    """How a direction that is fixed in the world moves in the body, and how the gyro says so."""
    with np.errstate(all="ignore"):
        means = track.means(edges)
        means /= np.linalg.norm(means, axis=1, keepdims=True)
    read = np.cross((means[1:] + means[:-1]) / 2, (turns[1:] + turns[:-1]) / 2)
    return np.diff(means, axis=0), read


def _slope(shown: Array, read: Array) -> float:
    """Of `shown` over `read`, without its sign, if the two clearly go together; else 0."""
    known = np.isfinite(shown + read).reshape(len(shown), -1).all(axis=1)
    if known.sum() < 20:
        return 0.0
    y, x = ((part[known] - part[known].mean(axis=0)).ravel() for part in (shown, read))
    return abs(float(x @ y / (x @ x))) if (x @ y) ** 2 > 0.6 * (x @ x) * (y @ y) else 0.0
