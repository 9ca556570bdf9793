"""Times of arrival from another machine's clock, against a model of the queue."""

import pytest

from czdc_ros.ros.arrival import CLOSE, SenderClock

SECOND, PERIOD, TRANSIT = 10**9, 5_000_000, 200_000
START = 1_700_000_000 * SECOND


def errors(offset, cost=lambda t: 0.001, held_up=lambda t: 0.0, seconds=20):
    """Each message's estimated arrival less the one that it would have had unhindered, in s.

    The arguments give the sender's clock less ours, the work on a message and its delay, at time t.
    """
    clock, free, empty, result = SenderClock(), START, START, []
    for k in range(1, seconds * SECOND // PERIOD):
        t, sent = k * PERIOD / SECOND, START + k * PERIOD
        arrived = sent + TRANSIT + round(held_up(t) * SECOND)
        if arrived > free:
            empty, free = max(free, arrived - PERIOD), arrived
        estimate = clock.arrival(sent + round(offset(t) * SECOND), empty, free)
        assert estimate <= free
        result.append((estimate - sent - TRANSIT) / SECOND)
        free += round(cost(t) * SECOND)
    return result


@pytest.mark.parametrize("offset", [0, 0.02, -0.02, 0.3, -0.3, 86400, -1.6e9])
def test_an_overload_is_not_taken_for_a_clocks_offset(offset):
    found = errors(lambda t: offset, cost=lambda t: 0.007 if t > 2 else 0.001)
    assert max(map(abs, found)) <= CLOSE / SECOND


@pytest.mark.parametrize("offset", [0, 100, -100])
def test_nor_is_a_stall_of_the_whole_process(offset):
    found = errors(lambda t: offset, held_up=lambda t: 8 - t if 5 < t < 8 else 0, cost=lambda t: 0)
    assert max(map(abs, found)) < 0.001


@pytest.mark.parametrize("step", [60, -60])
def test_a_step_of_the_senders_clock_is_followed_at_once(step):
    assert max(map(abs, errors(lambda t: step * (t > 5)))) < 0.001


@pytest.mark.parametrize("drift", [0.01, -0.01])
def test_a_drift_does_not_add_up(drift):
    assert max(map(abs, errors(lambda t: drift * t, seconds=60))) < 0.07
