"""Each aid's weights for the lemma. docs/proofs.md has the same in a table.

In the world, R a = V' + g z for the sensor's velocity V. So a weighted integral of the force leaves
g z and some velocities or positions of the sensor. Each of those is taken off again by what an aid
says of it: its part in the body is a point of the sum, its part in the world stays in r, and what
the aid cannot say is an error.
"""

import math

from czdc_ros.attitude.evidence.lemma import Weights
from czdc_ros.attitude.evidence.limits import LONGEST, Limits
from czdc_ros.attitude.evidence.stamps import around, level_speed
from czdc_ros.attitude.geometry.types import ZERO
from czdc_ros.attitude.geometry.vectors import cross, norm, plus, scaled
from czdc_ros.attitude.streams.block import Block, Reading

TOP_SPEED, REACH, ODOMETRY, GNSS_VELOCITY, FIXES, SIDESLIP = range(6)
SHORTEST = 0.45  # s
_NO_READING = Reading(ZERO, 0.0)


def add_mean(
    weights: Weights, blocks: list[Block], aid: int, i: int, j: int, sign: float, limits: Limits
) -> bool:
    """Add a mean of the force between two blocks, so r gains `sign` g z. False if none fits."""
    start, end = blocks[i], blocks[j]
    height = sign / (end.time - start.time)
    if aid not in (REACH, FIXES):
        weights.ramps.append((i, j, height, height))
        add_velocity(weights, blocks, aid, i, height, limits)
        add_velocity(weights, blocks, aid, j, -height, limits)
        return True
    m = middle_of(blocks, aid, i, j)
    if m < 0:
        return False
    peak = blocks[m]
    rise, fall = 2 * height / (peak.time - start.time), 2 * height / (end.time - peak.time)
    weights.ramps += [(i, m, 0.0, 2 * height), (m, j, 2 * height, 0.0)]
    add_position(weights, blocks, aid, i, -rise, limits)
    add_position(weights, blocks, aid, m, rise + fall, limits)
    add_position(weights, blocks, aid, j, -fall, limits)
    return True


def course(blocks: list[Block], aid: int, m: int, j: int, limits: Limits) -> Weights:
    """r is the receiver's velocity at block j: the body's at block m, and the force since."""
    weights = Weights([(m, j, 1.0, 1.0)] if m < j else [])
    add_velocity(weights, blocks, aid, m, 1.0, limits)
    add_velocity(weights, blocks, GNSS_VELOCITY, j, -1.0, limits)
    return weights


def way_made(blocks: list[Block], aid: int, i: int, m: int, j: int, limits: Limits) -> Weights:
    """r is the mean velocity between two fixes: the body's at block m, and the force around it."""
    start, middle, end = blocks[i], blocks[m], blocks[j]
    length = end.time - start.time
    share = (middle.time - start.time) / length
    weights = Weights([(i, m, 0.0, -share), (m, j, 1 - share, 0.0)])
    add_position(weights, blocks, FIXES, i, 1 / length, limits)
    add_velocity(weights, blocks, aid, m, 1.0, limits)
    add_position(weights, blocks, FIXES, j, -1 / length, limits)
    return weights


def ahead(m: int, sign: float, limits: Limits) -> Weights:
    """r has the direction of the velocity at block m, which is along the body's x."""
    weights = Weights([])
    weights.points.append((m, scaled(limits.forward, sign)))
    weights.charge("motion.sideslip", math.sin(limits.sideslip))
    return weights


def add_velocity(
    weights: Weights, blocks: list[Block], aid: int, n: int, weight: float, limits: Limits
) -> None:
    """The sensor's velocity is that of the body's origin, or the antenna's, plus rate x arm."""
    block, size = blocks[n], abs(weight)
    reading = reading_of(block, aid)
    vector, doubt = reading.vector, reading.doubt
    arm = limits.antenna_arm if aid == GNSS_VELOCITY else limits.arm
    earlier, later, rate_error = around(blocks, n, doubt, doubt, limits)
    rate, in_body = norm(block.rate) + rate_error, cross(block.rate, arm)
    # In the doubt about the stamp the velocity changes, and the body turns what is fixed in it.
    by_stamp = max(earlier, later) + doubt * rate * rate * norm(arm)
    if aid == GNSS_VELOCITY:
        weights.world = plus(weights.world, vector, -weight)
        weights.charge("gnss.velocity_bound", size * limits.gnss_velocity, True)
        weights.charge("gnss.delay_bound", size * by_stamp, True)
    elif aid == ODOMETRY:
        error = limits.velocity_noise + limits.velocity_scale * norm(vector)
        in_body, by_stamp = (
            plus(in_body, vector, 1.0),
            by_stamp + doubt * rate * (norm(vector) + error),
        )
        weights.charge("velocity.noise_bound and scale_bound", size * error)
        weights.charge("velocity.delay_bound", size * by_stamp)
    elif aid == SIDESLIP:
        weights.charge("velocity.noise_bound and scale_bound", size * limits.slip_noise)
    else:
        weights.charge("motion.max_speed", size * limits.max_speed)
    # The lemma turns a whole point by the mount's error, which turns the arm but not the rate.
    weights.charge("mount.xyz", size * norm(arm) * (rate_error + limits.mount * rate))
    weights.points.append((n, scaled(in_body, weight)))


def add_position(
    weights: Weights, blocks: list[Block], aid: int, n: int, weight: float, limits: Limits
) -> None:
    """The weights of a window's positions add up to zero, so only their ball's radius counts."""
    size = abs(weight)
    if aid == REACH:
        weights.charge("motion.reach", size * limits.reach)
        return
    block = blocks[n]
    fix = reading_of(block, aid)
    earlier, later, rate_error = around(blocks, n, fix.before, fix.after, limits)
    change = earlier + later + 2 * (norm(block.rate) + rate_error) * norm(limits.antenna_arm)
    # Between two fixes the antenna leaves their line by its change of velocity over this time.
    bend = fix.before * fix.after / (fix.before + fix.after) if fix.after else 0.0
    by_stamp = fix.doubt * level_speed(blocks, n, limits) if fix.doubt else 0.0
    weights.world = plus(weights.world, fix.vector, -weight)
    weights.charge("gnss.position_bound", size * limits.gnss_position, True)
    weights.charge("gnss.delay_bound", size * (by_stamp + bend * change), True)
    weights.points.append((n, scaled(limits.antenna_arm, weight)))


def reading_of(block: Block, aid: int) -> Reading:
    """What the aid says at a block's end. It must say something."""
    if aid == ODOMETRY:
        return block.velocity or _NO_READING
    return (
        block.fix if aid == FIXES else block.gnss_velocity if aid == GNSS_VELOCITY else None
    ) or _NO_READING


def speaks(block: Block, aid: int) -> bool:
    """Whether the aid says something at a block's end. A limit always does."""
    return aid not in (ODOMETRY, GNSS_VELOCITY, FIXES) or reading_of(block, aid) is not _NO_READING


def end_of(blocks: list[Block], aid: int, until: float, since: float) -> int:
    """The last block up to a time whose reading has its doubt covered by blocks; else -1."""
    newest = blocks[-1]
    for n in range(len(blocks) - 1, -1, -1):
        block = blocks[n]
        if block.time < since or block.time < until - LONGEST:
            break
        if block.time <= until and speaks(block, aid):
            reading = reading_of(block, aid)
            if block.time + reading.after + reading.doubt <= newest.time:
                return n
    return -1


def start_of(blocks: list[Block], aid: int, end: int, length: float, since: float) -> int:
    """The block that makes the window nearest to this length, with no hole in it; else -1."""
    last, found, miss = blocks[end], -1, math.inf
    for n in range(end - 1, -1, -1):
        block, inside = blocks[n], blocks[n + 1]
        reading, age = reading_of(block, aid), last.time - block.time
        lead = reading.before + reading.doubt
        if inside.force_error == math.inf or block.time - lead < since or age + 2 * lead > LONGEST:
            break
        if age >= SHORTEST and speaks(block, aid):
            if abs(age - length) >= miss:
                break
            found, miss = n, abs(age - length)
    return found


def middle_of(blocks: list[Block], aid: int, i: int, j: int) -> int:
    """The block between two that is nearest to half way and has a reading; else -1."""
    for step in range(j - i):
        n = (i + j) // 2 + (step + 1) // 2 * (1 if step & 1 else -1)
        if i < n < j and speaks(blocks[n], aid):
            return n
    return -1
