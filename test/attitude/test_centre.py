"""The point estimator, on generated motion and against VQF on real recordings."""

import importlib.util

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from czdc_ros.attitude.centre._filter import CentreFilter
from czdc_ros.errors import ConfigError

UP = np.array([0.0, 0.0, 9.81])
FIELD = np.array([0.0, 16e-6, -41e-6])
BIAS = np.array([0.005, -0.004, 0.006])
TILTED = Rotation.from_euler("ZYX", [100, 30, -50], degrees=True)
ATTITUDES = [
    Rotation.identity(),
    Rotation.from_quat([1, 0, 0, 0]),
    Rotation.from_quat([0, 1, 0, 0]),
    Rotation.from_quat([0, 0, 1, 0]),
    Rotation.from_euler("y", 90, degrees=True),
    Rotation.from_euler("y", -90, degrees=True),
    Rotation.from_euler("x", 90, degrees=True),
    TILTED,
]


def still(attitude):
    return lambda t: Rotation.from_quat(np.tile(attitude.as_quat(), (len(t), 1)))


def tumbling(t):
    angles = [0.3 * t + np.sin(0.7 * t), 1.2 * np.sin(0.13 * t + 1), 2 * np.sin(0.09 * t)]
    return Rotation.from_euler("ZYX", np.column_stack(angles))


def record(motion, seconds, rate=50, bias=BIAS, shake=0.0):
    """Noisy rows (dt, gyro, acceleration, field) at irregular intervals, and the truth."""
    rng = np.random.default_rng(0)
    dt = rng.uniform(0.5, 1.5, int(seconds * rate)) / rate
    t = np.concatenate([[0], np.cumsum(dt)])
    poses = motion(t)
    truth = poses[1:]
    noise = rng.normal(size=(3, len(dt), 3)) * np.sqrt(rate)
    gyro = (poses[:-1].inv() * truth).as_rotvec() / dt[:, None] + bias + 1e-4 * noise[0]
    force = truth.inv().apply(UP + shake * np.sin(np.outer(t[1:], [5, 7, 6]))) + 3e-3 * noise[1]
    field = truth.inv().apply(FIELD) + 4e-8 * noise[2]
    return np.column_stack([dt, gyro, force, field]), truth


def run(centre, rows, force_every=1, field_every=1):
    """The orientation after each row. A `field_every` of 0 gives no field."""
    out = []
    for k, row in enumerate(rows.tolist()):
        centre.turn(*row[:4])
        if k % force_every == 0:
            centre.add_acceleration(*row[4:7])
        if field_every and k % field_every == 0:
            centre.add_field(*row[7:])
        out.append(centre.orientation())
    return np.array(out)


def errors(quaternions, truth):
    """Total and tilt error in degrees."""
    x, y, z, w = np.abs((truth * Rotation.from_quat(quaternions).inv()).as_quat()).T
    tilt = np.hypot(x, y)
    return np.degrees(2 * np.arctan2([np.hypot(tilt, z), tilt], [w, np.hypot(w, z)]))


def show(centre, attitude):
    centre.add_acceleration(*attitude.inv().apply(UP))
    centre.add_field(*attitude.inv().apply(FIELD))


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_first_vectors_set_the_attitude_at_once(attitude):
    centre = CentreFilter(0.01)
    centre.turn(0.1, 1, 2, 3)
    centre.add_field(1, 2, 3)
    centre.add_acceleration(*attitude.inv().apply(UP))
    assert errors(centre.orientation(), attitude)[1] < 1e-6
    forward = Rotation.from_quat(centre.orientation()).apply([1, 0, 0])
    assert forward[0] > -1e-9
    assert abs(forward[1]) < 1e-9
    centre.add_field(*attitude.inv().apply(FIELD))
    assert errors(centre.orientation(), attitude)[0] < 1e-6


@pytest.mark.parametrize("rate", [5, 50, 2000])
def test_rest_gives_the_bias_within_seconds(rate):
    centre = CentreFilter(0.01)
    run(centre, record(still(TILTED), 5, rate)[0])
    assert centre.bias() == pytest.approx(BIAS, abs=3e-4)


@pytest.mark.parametrize(
    ("rate", "force_every", "field_every"), [(5, 1, 1), (100, 1, 10), (100, 10, 1), (2000, 2, 20)]
)
def test_motion_without_rest_gives_the_bias_and_the_attitude(rate, force_every, field_every):
    rows, truth = record(tumbling, 90, rate)
    centre = CentreFilter(0.01)
    total, tilt = errors(run(centre, rows, force_every, field_every), truth)[:, -20 * rate :]
    assert centre.bias() == pytest.approx(BIAS, abs=1e-3)
    assert total.max() < 1
    assert tilt.max() < 0.3


def test_shaking_averages_out():
    rows, truth = record(tumbling, 60, 200, shake=8)
    assert errors(run(CentreFilter(0.01), rows), truth)[1, 4000:].max() < 1.5


def test_a_steady_slow_turn_is_not_taken_for_bias():
    rows, truth = record(lambda t: Rotation.from_rotvec(np.outer(t, [0, 0, 0.03])), 60, bias=0)
    assert errors(run(CentreFilter(0.01), rows, field_every=0), truth)[0].max() < 1


@pytest.mark.parametrize("motion", [still(TILTED), tumbling])
@pytest.mark.parametrize("bound", [0, 0.007, 0.05])
def test_bias_stays_within_a_bound_that_is_too_small(motion, bound):
    centre = CentreFilter(bound)
    sizes = []
    bias = BIAS * (1.1 * bound + 0.001) / np.linalg.norm(BIAS)
    for row in record(motion, 120, 10, bias)[0]:
        run(centre, row[None])
        sizes.append(np.linalg.norm(centre.bias()))
    assert 0.99 * bound <= max(sizes) <= bound


def test_a_large_bias_is_found_when_the_bound_allows_it():
    centre = CentreFilter(0.2)
    run(centre, record(tumbling, 120, bias=10 * BIAS)[0])
    assert centre.bias() == pytest.approx(10 * BIAS, abs=3e-3)


def test_tilt_and_bias_do_not_depend_on_the_field():
    rows, _ = record(tumbling, 30)
    rows[:, 7] += 1e-4
    disturbed, without = CentreFilter(0.01), CentreFilter(0.01)
    reference = Rotation.from_quat(run(without, rows, field_every=0))
    assert errors(run(disturbed, rows), reference)[1].max() < 1e-8
    assert disturbed.bias() == without.bias()


@pytest.mark.parametrize("unit", [1e-200, 1 / 9.81, 1e200])
def test_units_do_not_matter(unit):
    rows, _ = record(tumbling, 15, shake=2)
    expected = run(CentreFilter(0.01), rows)
    rows[:, 4:] *= unit
    assert run(CentreFilter(0.01), rows) == pytest.approx(expected, abs=1e-9)


def test_a_late_field_is_taken_up_quickly():
    rows, truth = record(still(TILTED), 22)
    centre = CentreFilter(0.01)
    assert errors(run(centre, rows[:1000], field_every=0), truth[:1000])[0, -1] > 90
    total, _ = errors(run(centre, rows[1000:]), truth[1000:])
    assert total[0] < 4
    assert total[-1] < 0.5


def test_one_field_after_an_outage_does_not_set_the_heading():
    centre = CentreFilter(0.01)
    rows, _ = record(still(TILTED), 60)
    run(centre, rows[:1500])
    run(centre, rows[1500:], field_every=0)
    show(centre, Rotation.from_euler("z", 20, degrees=True) * TILTED)
    assert errors(centre.orientation(), TILTED)[0] < 3


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_forgetting_starts_afresh_but_keeps_the_bias(attitude):
    centre = CentreFilter(0.01)
    run(centre, record(still(Rotation.identity()), 10)[0])
    bias = centre.bias()
    centre.forget_tilt()
    centre.forget_heading()
    show(centre, attitude)
    assert errors(centre.orientation(), attitude)[0] < 1e-5
    assert centre.bias() == bias


def test_forgetting_the_tilt_keeps_the_heading():
    centre = CentreFilter(0.01)
    show(centre, TILTED)
    centre.forget_tilt()
    centre.add_acceleration(*TILTED.inv().apply(UP))
    assert errors(centre.orientation(), TILTED)[0] < 1e-6


@pytest.mark.parametrize("target", ATTITUDES)
def test_converges_from_wherever_it_is_moved(target):
    rows, truth = record(still(Rotation.identity()), 150, 20)
    centre = CentreFilter(0.01)
    run(centre, rows[:200])
    centre.move_to(*target.as_quat())
    assert errors(centre.orientation(), target)[0] < 1e-6
    out = run(centre, rows[200:])
    assert errors(out[0], target)[0] < 1
    assert errors(out[-1], truth[-1])[0] < 0.5


def test_a_move_is_not_taken_for_drift():
    rows, _ = record(tumbling, 20)
    moved, left = CentreFilter(0.01), CentreFilter(0.01)
    run(moved, rows[:500])
    moved.move_to(*TILTED.as_quat())
    run(moved, rows[500:])
    run(left, rows)
    assert moved.bias() == left.bias()


def test_sign_is_continuous():
    rows, _ = record(lambda t: Rotation.from_rotvec(np.outer(t, [3, 4, 5])), 10)
    centre = CentreFilter(0.01)
    out = run(centre, rows)
    assert (out[1:] * out[:-1]).sum(axis=1).min() > 0.9
    centre.move_to(*-out[-1])
    assert centre.orientation() == pytest.approx(out[-1])


def test_still_accurate_after_a_day():
    centre = CentreFilter(0.01)
    rows, truth = record(lambda t: Rotation.from_rotvec(np.outer(t, [0, 0, 0.2])), 86400, 5)
    out = run(centre, rows)[-1000:]
    assert np.linalg.norm(out, axis=1) == pytest.approx(1, abs=1e-12)
    assert errors(out, truth[-1000:])[1].max() < 0.2
    assert errors(out, truth[-1000:])[0].max() < 2


def test_a_glitch_in_the_acceleration_is_soon_forgotten():
    rows, truth = record(still(TILTED), 25, 100)
    rows[1000, 4] = 1e296
    assert errors(run(CentreFilter(0.01), rows), truth)[1, -1] < 0.2


ARITY = {
    "turn": 4,
    "add_acceleration": 3,
    "add_field": 3,
    "move_to": 4,
    "forget_tilt": 0,
    "forget_heading": 0,
}
NUMBERS = st.one_of(st.floats(), st.floats(-10, 10), st.sampled_from([0, 1e-300, 1e100, 1e296]))


@given(st.lists(st.tuples(st.sampled_from(list(ARITY)), st.tuples(*[NUMBERS] * 4)), max_size=60))
def test_no_input_spoils_the_state(calls):
    centre = CentreFilter(0.01)
    run(centre, record(tumbling, 8, 5)[0])
    for name, arguments in calls:
        getattr(centre, name)(*arguments[: ARITY[name]])
        assert np.linalg.norm(centre.orientation()) == pytest.approx(1)
        assert np.linalg.norm(centre.bias()) <= 0.01


@pytest.mark.parametrize("bound", [-1, np.nan, np.inf])
def test_a_bad_bound_is_refused(bound):
    with pytest.raises(ConfigError, match="bias_bound"):
        CentreFilter(bound)


def test_as_accurate_as_vqf_on_the_undisturbed_trials(shared_data):
    vqf = pytest.importorskip("vqf")
    spec = importlib.util.spec_from_file_location("score", shared_data.parent / "score.py")
    score = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(score)
    ours, theirs = [], []
    for trial in ("02", "09", "11", "18"):
        (path,) = (shared_data / "recordings").glob(f"broad_{trial}_*.csv")
        table = np.genfromtxt(path, delimiter=",", skip_header=1)
        t, sensors, truth = table[:, 0], table[:, 1:10], table[:, 10:]
        keep = score.usable_truth(t, sensors[:, :3], truth) & (t >= t[0] + 4)
        centres = run(CentreFilter(0.01), np.column_stack([np.diff(t, prepend=t[0]), sensors]))
        peer = vqf.VQF(np.diff(t).mean()).updateBatch(
            *(np.ascontiguousarray(block) for block in np.hsplit(sensors, 3))
        )
        for results, out in ((ours, centres), (theirs, np.roll(peer["quat9D"], -1, axis=1))):
            error = errors(out[keep], Rotation.from_quat(truth[keep]))
            results.append(np.sqrt(np.mean(error**2, axis=1)))
    total, tilt = np.mean(ours, axis=0) / np.mean(theirs, axis=0)
    assert total <= 1.05
    assert tilt <= 1.1
