"""The pacer against a model of the queue, so that no real clock is involved."""

from czdc_ros.ros.pacing import TickPacer


def run(tick_cost, seconds, limit=50.0, stall=0.0):
    """The wait and the rate at each sample of a 200 Hz gyro; a stall comes after 1 s."""
    pacer, free, last_tick, interval, history = TickPacer(limit), 0.0, -1.0, 0.0, []
    for k in range(round(200 * seconds)):
        stamp = k / 200
        free = max(free, stamp) + 0.0005 + stall * (k == 200)
        if stamp - last_tick >= 1 / pacer.rate - 1e-9:
            free += tick_cost(stamp)
            interval, last_tick = stamp - last_tick, stamp
        pacer.observe(free, free - stamp, interval)
        history.append((free - stamp, pacer.rate))
    return history


def test_a_stall_alone_does_not_lower_the_rate():
    assert {rate for _, rate in run(lambda t: 0.001, 10, stall=3.0)} == {50}


def test_a_lasting_overload_keeps_the_lag_bounded():
    history = run(lambda t: 0.04, 300)
    waits = sorted(wait for wait, _ in history[2000:])
    assert waits[-1] < 0.3
    assert waits[len(waits) * 9 // 10] < 0.05
    assert min(rate for _, rate in history[2000:]) >= 6


def test_the_rate_returns_when_the_load_has_gone():
    history = run(lambda t: 0.04 if t < 60 else 0.001, 100)
    assert history[60 * 200][1] < 50
    assert history[-1][1] == 50


def test_a_limit_far_above_the_gyros_rate_falls_in_one_step():
    rates = [rate for _, rate in run(lambda t: 0.006, 5, limit=10000.0)]
    assert next(rate for rate in rates if rate < 10000) < 101
