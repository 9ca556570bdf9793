"""The verdict must turn when a bound is broken, however the truth arrives."""

import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from czdc_ros.attitude import AttitudeConfig, Estimate, Fault
from czdc_ros.attitude.estimate import error_angles
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.attitude.world import mount_rotation
from czdc_ros.evaluation import evaluate
from czdc_ros.evaluation import trace as _trace
from czdc_ros.evaluation.evaluator import Evaluator
from czdc_ros.evaluation.replay import estimates
from czdc_ros.evaluation.statistics import Distribution
from czdc_ros.evaluation.wording import as_table
from czdc_ros.recordings import ReadOptions, Sample, Scenario, simulate

X, Z = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)
EXACT = ReadOptions(truth_uncertainty=1e-6, truth_timing_uncertainty=0)


def turned(q, axis, angle):
    return rot.multiply(rot.about(axis, angle), q)


def with_truth_turned(samples, axis, angle):
    return [s._replace(truth=turned(s.truth, axis, angle)) for s in samples]


def run(samples, config=None, **options):
    return evaluate(samples, estimates(samples, config), config=config, **options)


def test_a_sound_run_passes_with_the_exact_statistics(samples, ticks):
    summary = evaluate(samples, ticks, name="run", options=EXACT)
    given = [tick for tick in ticks if tick.status != "initializing"]
    truth = {sample.stamp_ns: sample.truth for sample in samples}
    errors = np.array([error_angles(truth[t.stamp_ns], t.orientation) for t in given])
    assert summary.passed
    assert (summary.ticks, summary.scored_ticks) == (len(ticks), len(given))
    for name, column in zip(("tilt", "heading", "angle"), np.degrees(errors.T), strict=True):
        bounds = np.degrees([getattr(tick, f"{name}_bound") for tick in given])
        score = summary.angles[name]
        assert score.rms == pytest.approx(np.sqrt(np.mean(column**2)))
        assert score.bound_median == pytest.approx(np.median(bounds), rel=1e-3)
        assert score.bound_max == pytest.approx(bounds.max())
    assert str(summary).splitlines()[-1].startswith("PASS: the truth stayed inside")


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"tilt_bound": 0.0}, "tilt_misses"),
        ({"tilt_bound": math.nan}, "tilt_misses"),
        ({"heading_bound": 0.0}, "heading_misses"),
        ({"angle_bound": 0.0}, "angle_misses"),
        ({"upper": (-1.0, -1.0, 1.0, 1.0)}, "hull_misses"),
    ],
)
def test_one_wrong_bound_on_one_tick_fails(samples, ticks, change, key):
    wrong = [*ticks[:1000], replace(ticks[1000], **change), *ticks[1001:]]
    result = evaluate(samples, wrong, options=EXACT).as_json()
    assert (result["passed"], result["verdict"]) == (False, "missed")
    assert {k: n for k, n in result.items() if k.endswith("_misses") and n} == {key: 1}
    assert "first at 20.0" in result["message"]


def test_the_sign_of_the_truth_does_not_matter(samples, ticks):
    flipped = [
        s._replace(truth=tuple((-1) ** k * x for x in s.truth)) for k, s in enumerate(samples)
    ]
    assert evaluate(flipped, ticks).as_json() == evaluate(samples, ticks).as_json()


def apart(samples, every, late=0, shift=0):
    """The truth in samples of its own, thinned, arriving `late` samples after its time."""
    for k, sample in enumerate(samples):
        yield sample._replace(truth=None)
        if k >= late and (k - late) % every == 1:
            old = samples[k - late]
            yield Sample(old.stamp_ns + shift, sample.received_ns, truth=old.truth)


@pytest.mark.parametrize(("every", "late"), [(2, 0), (7, 0), (20, 600)])
def test_truth_on_its_own_topic_at_another_rate(samples, ticks, every, late):
    whole, summary = evaluate(samples, ticks), evaluate(apart(samples, every, late), ticks)
    assert summary.verdict == "held"
    assert summary.scored_ticks > whole.scored_ticks - late / 4 - 10
    assert summary.angles["tilt"].rms == pytest.approx(whole.angles["tilt"].rms, rel=0.05)
    wrong = evaluate(apart(with_truth_turned(samples, X, 0.3), every, late), ticks)
    assert wrong.angles["tilt"].misses == summary.scored_ticks


def test_slow_truth_in_fast_motion_adds_no_error():
    fast = list(simulate(Scenario(duration=12, motion="fast")))
    whole, thinned = run(fast), run(list(apart(fast, 20)))
    assert thinned.verdict == "held"
    assert thinned.angles["angle"].rms < 1.2 * whole.angles["angle"].rms


def test_truth_is_not_invented_across_a_hole(samples, ticks):
    holed = [s._replace(truth=None) if 3000 <= k < 3100 else s for k, s in enumerate(samples)]
    assert 25 <= evaluate(samples, ticks).scored_ticks - evaluate(holed, ticks).scored_ticks <= 28


def test_truth_on_another_clock_is_no_pass(samples, ticks):
    summary = evaluate(apart(samples, 2, shift=3600 * 10**9), ticks)
    assert (summary.passed, summary.verdict) == (False, "unusable_truth")
    assert "+3600.0" in summary.message
    assert "--truth-delay" in summary.message


def test_truth_that_disagrees_with_the_gyro_and_lies_outside_is_no_pass(samples, ticks):
    wrong = [s._replace(rate=tuple(map(math.degrees, s.rate))) for s in samples]
    assert "left out" in " ".join(evaluate(wrong, ticks).notes)
    upset = [s._replace(truth=(1, 0, 0, 0)) if k > 2000 else s for k, s in enumerate(samples)]
    spun = [s._replace(rate=(3, 0, 0)) if k > 1990 else s for k, s in enumerate(upset)]
    summary = evaluate(spun, ticks)
    assert (summary.verdict, summary.missed_ticks) == ("unusable_truth", 0)
    assert "the truth is outside on" in summary.message


def test_a_gyro_that_freezes_is_no_pass_though_the_tilt_holds():
    """The body turns about the vertical from 30 s on, and the estimates stay behind."""
    level, hull = (0.0, 0.0, 0.0, 1.0), ((-1.0,) * 4, (1.0,) * 4)
    stamps = range(0, 40 * 10**9, 20_000_000)
    ticks = [Estimate(t, "ok", level, *hull, 0.1, 0.1, 0.2, "start", ()) for t in stamps]
    for start, verdict, cause in ((30, "unusable_truth", "outside on"), (40, "held", "inside")):
        truths = (rot.about(Z, 1 + max(t * 1e-9 - start, 0)) for t in stamps)
        samples = [Sample(t, t, (0, 0, 0), truth=q) for t, q in zip(stamps, truths, strict=True)]
        summary = evaluate(samples, ticks)
        assert (summary.verdict, cause in summary.message) == (verdict, True)


def test_most_of_the_truth_must_be_scored(samples, ticks):
    wide = [replace(t, tilt_bound=3.0, heading_bound=4.0, angle_bound=4.0) for t in ticks]
    for start, verdict in ((4000, "unusable_truth"), (6000, "held")):
        wrong = [s._replace(rate=(3, 0, 0)) if k > start else s for k, s in enumerate(samples)]
        assert evaluate(wrong, wide).verdict == verdict


@pytest.mark.parametrize("change", [{"status": "initializing"}, {"tilt_bound": math.pi}, None])
def test_bounds_must_last_for_the_stated_share(samples, ticks, change):
    fault = Fault("velocity", "slip", "the wheels slip"), Fault("accel", "allowance", "a warning")
    lost = [replace(tick, faults=fault, **change) for tick in ticks[1000:-1]] if change else []
    brief = [*ticks[:1000], *lost, ticks[-1]]
    summary = evaluate(samples, brief)
    assert summary.verdict == "no_guarantee"
    assert summary.bounded_share == pytest.approx(16 / 41, abs=0.01)
    assert ("the wheels slip" if change else "no estimate") in summary.message
    assert evaluate(samples, brief, min_guaranteed=0.35).verdict == "held"
    assert evaluate(samples, ticks, min_guaranteed=1).verdict == "held"


def test_a_late_first_bound_is_not_start_up(samples, ticks):
    late = [replace(tick, status="initializing") for tick in ticks[:2000]] + ticks[2000:]
    assert evaluate(samples, late).bounded_share == pytest.approx(5 / 40, abs=0.01)


def test_the_budget_adds_up_to_the_median_bound(samples, ticks):
    given = [tick for tick in ticks if tick.status != "initializing"]
    summary = evaluate(samples, ticks)
    result = summary.as_json()
    assert sum(result["budget"].values()) == pytest.approx(result["tilt_bound_median"], rel=0.03)
    assert next(iter(result["budget"].items())) == ("accel.angle_bound", pytest.approx(5.73, 0.01))
    assert result["allowance_used_max"] == max(tick.allowance_used for tick in given)
    assert "accel.angle_bound" in str(summary)
    assert "of the allowed error" in str(summary)
    silent = evaluate(samples, [replace(t, budget={}, allowance_used=0.0) for t in ticks]).as_json()
    assert (silent["budget"], silent["allowance_used_max"]) == ({}, None)


def test_without_truth_the_word_is_not_pass(samples, ticks):
    summary = evaluate([s._replace(truth=None) for s in samples], ticks)
    assert summary.passed
    assert str(summary).splitlines()[-1].startswith("UNCHECKED: ")
    assert "PASS" not in str(summary) + as_table([summary, summary])


def test_the_inertial_measurement_says_what_it_lacks(samples):
    config = AttitudeConfig(measurement="inertial")
    level, hull = (0.0, 0.0, 0.0, 1.0), ((-1.0,) * 4, (1.0,) * 4)
    tick = Estimate(samples[9].stamp_ns, "initializing", level, *hull, 4, 4, 4, "start", ())
    assert "no velocity" in evaluate(samples[:10], [tick], config=config).message
    moving = [s._replace(velocity=(0, 0, 0)) for s in samples[:10]]
    assert "no window was long enough" in evaluate(moving, [tick], config=config).message


def test_truth_at_an_uneven_rate_is_scored(samples, ticks):
    uneven = [
        s if k % 12 in (0, 2, 4, 6, 8) else s._replace(truth=None) for k, s in enumerate(samples)
    ]
    assert evaluate(uneven, ticks).scored_ticks >= evaluate(samples, ticks).scored_ticks - 5


def test_corrections_and_a_mount_apply_to_the_truth_s_check_and_the_peers(samples, ticks):
    samples, ticks = samples[:1600], ticks[:400]
    bias, gain = np.array([0.9, -0.8, 0.7]), np.array([[1.5, 0.2, 0], [0, 0.6, 0], [0.1, 0, 1]])
    values = {"gyro.bias": bias, "gyro.gain": gain.ravel(), "accel.bias": (3, 0, 0)}
    config = AttitudeConfig().updated(values | {"mount.rpy": (3.0, 0.5, 1.0)})
    mount = mount_rotation(config)
    raw = [
        s._replace(
            rate=tuple(np.linalg.solve(gain, rot.unrotate(mount, s.rate)) + bias),
            acceleration=tuple(np.add(rot.unrotate(mount, s.acceleration), (3, 0, 0))),
            field=s.field and rot.unrotate(mount, s.field),
            recorded=rot.multiply(s.truth, mount),
        )
        for s in samples
    ]
    plain = evaluate([s._replace(recorded=s.truth) for s in samples], ticks, compare=True)
    mounted = evaluate(raw, ticks, config=config, compare=True)
    assert (mounted.verdict, mounted.scored_ticks) == ("held", plain.scored_ticks)
    errors = [[other.angle_rms for other in run.comparisons] for run in (plain, mounted)]
    assert errors[1] == pytest.approx(errors[0], abs=1e-3)


def test_a_bias_within_its_bound_does_not_dispute_the_truth(samples, ticks):
    biased = [s._replace(rate=tuple(np.add(s.rate, (0.9, 0, 0)))) for s in samples]
    config = AttitudeConfig().updated({"gyro.bias_bound": 0.9})
    assert evaluate(biased, ticks).verdict == "unusable_truth"
    assert evaluate(biased, ticks, config=config).verdict == "held"


def test_no_ticks_and_no_samples_are_no_pass(samples, ticks):
    for summary in (evaluate(samples, []), evaluate([], []), evaluate(samples, ticks[:100])):
        assert (summary.passed, summary.verdict) == (False, "no_guarantee")
        assert str(summary).splitlines()[-1].startswith("FAIL: no guarantee")


def test_estimates_may_be_missing_and_need_no_set(samples, ticks):
    heard = [replace(tick, _states=None) for tick in ticks[500::3]]
    assert evaluate(samples, heard).scored_ticks == len(heard)


def test_a_looping_recording_is_scored_against_each_lap_s_own_truth():
    laps = [list(simulate(Scenario(duration=7, seed=seed, start_time=5))) for seed in (1, 2)]
    summary = run(laps[0] + laps[1])
    assert summary.verdict == "held"
    assert summary.duration == pytest.approx(14)
    assert summary.scored_ticks == sum(run(lap).scored_ticks for lap in laps)
    assert summary.faults[0].kind == "restart"


@pytest.mark.parametrize("zero_stamps", [True, False])
def test_stamps_that_are_zero_or_start_at_zero(zero_stamps):
    samples = [
        s._replace(stamp_ns=0 if zero_stamps else s.stamp_ns, received_ns=s.received_ns + 10**18)
        for s in simulate(Scenario(duration=6))
    ]
    summary = run(samples)
    assert (summary.verdict, round(summary.duration)) == ("held", 6)
    assert summary.scored_ticks > 90


def test_unusable_rates_spoil_only_the_ticks_beside_them(samples, ticks):
    bad = list(samples)
    for k, value in ((2000, math.nan), (3000, 1e296), (4000, math.inf)):
        bad[k] = bad[k]._replace(rate=(value, 0.0, 0.0))
    assert evaluate(bad, ticks).scored_ticks >= evaluate(samples, ticks).scored_ticks - 9


def test_the_truth_and_the_peers_are_turned_into_the_outputs_world(samples):
    config = AttitudeConfig(world_frame="ned", yaw_offset=2.0, declination=0.3)
    plain, moved = (run(samples[:1600], c, compare=True) for c in (None, config))
    assert moved.verdict == "held"
    assert moved.angles["angle"].rms == pytest.approx(plain.angles["angle"].rms)
    assert [other.name for other in moved.comparisons] == ["VQF", "Madgwick"]
    for before, after in zip(plain.comparisons, moved.comparisons, strict=True):
        assert after.angle_rms == pytest.approx(before.angle_rms)
        assert after.angle_rms < 6


def test_a_relative_heading_is_aligned_once_and_its_change_is_checked(samples):
    config, samples = AttitudeConfig(use_mag=False), samples[:2400]
    ticks = list(estimates(samples, config))
    summary = evaluate(with_truth_turned(samples, Z, 2.0), ticks, config=config, compare=True)
    assert (summary.verdict, summary.heading_references) == ("held", ("start",))
    assert summary.angles["heading"].rms < 3
    assert all(o.heading_aligned and o.heading_rms < 5 for o in summary.comparisons)
    drifting = [s._replace(truth=turned(s.truth, Z, 1e-3 * k)) for k, s in enumerate(samples)]
    wrong = evaluate(drifting, ticks, config=config).angles
    assert wrong["heading"].misses > 100
    assert not wrong["tilt"].misses


def test_the_recorded_filter_s_error_and_time_outside(samples, ticks):
    recorded = [
        s._replace(recorded=turned(s.truth, X, 0.4 * (2000 <= k < 3000)))
        for k, s in enumerate(samples)
    ]
    summary = evaluate(recorded, ticks)
    (other,) = summary.comparisons
    assert summary.passed
    assert other.outside_seconds == pytest.approx(5, abs=0.03)
    assert other.outside_share == other.tilt_outside_share
    assert other.tilt_rms == pytest.approx(math.degrees(0.4) * math.sqrt(other.outside_share))


def test_a_recorded_heading_from_another_north_is_explained(samples, ticks):
    summary = evaluate([s._replace(recorded=turned(s.truth, Z, 1.5)) for s in samples], ticks)
    (other,) = summary.comparisons
    assert (other.outside_share, other.tilt_outside_share) == (1, 0)
    assert other.heading_from_centre_mean == pytest.approx(math.degrees(1.5), abs=1)
    assert "yaw_offset" in summary.notes[0]


def test_the_summary_says_when_and_why_a_sensor_was_refused():
    summary = run(list(simulate(Scenario(duration=14, magnet=(4e-5, 0, 3e-5), magnet_from=9))))
    first = summary.faults[0]
    assert first.sensor == "mag"
    assert 9 <= first.spans[0][0] <= 10.5
    assert f"mag.{first.kind} at {first.spans[0][0]:.1f}-" in str(summary)
    assert first.message in str(summary)


def test_quantiles_are_within_a_thousandth():
    values = np.random.default_rng(0).lognormal(-3, 1.5, 50_000)
    distribution = Distribution()
    for chunk in np.split(values, 10):
        distribution.add(chunk)
    for share in (0, 0.5, 0.99, 1):
        assert distribution.quantile(share) == pytest.approx(np.quantile(values, share), rel=1e-3)


def traced(seconds, miss_at=-1, truth_shift=0):
    """Evaluates a sensor at rest whose estimates are made up, which is quick at any length."""
    level, evaluator = (0.0, 0.0, 0.0, 1.0), Evaluator(AttitudeConfig(), EXACT, False, True)
    for k in range(1, 20 * seconds):
        stamp, bound = k * 50_000_000, 0.001 if k == miss_at else 0.1 + 0.01 * (k % 2)
        evaluator.add_sample(Sample(stamp, stamp, (0.0, 0.0, 0.0), (0.0, 0.0, 9.81)))
        evaluator.add_sample(Sample(stamp + truth_shift, stamp, truth=rot.about(X, 0.01)))
        hull = (-1.0,) * 4, (1.0,) * 4
        evaluator.add_estimate(Estimate(stamp, "ok", level, *hull, bound, 1, 1, "magnetic", ()))
    return evaluator.finish("rest"), evaluator.trace


def test_thinning_keeps_a_single_miss_and_the_extremes(monkeypatch):
    monkeypatch.setattr(_trace, "MOST_BUCKETS", 64)
    summary, trace = traced(400, miss_at=4321)
    assert summary.missed_ticks == 1
    assert {len(curve) for curve in trace.curves.values()} == {63}
    (miss,) = trace.curves["tilt.miss"][~np.isnan(trace.curves["tilt.miss"][:, 0])]
    assert miss[:2] == pytest.approx([math.degrees(0.01), 4320 / 20])
    bound = np.radians(trace.curves["tilt.bound"])
    assert sorted(bound[:, 0]) == pytest.approx([0.001] + [0.1] * 62)
    assert bound[:, 2] == pytest.approx(0.11)


def test_a_peak_between_two_ticks_is_in_the_report(samples, ticks):
    evaluator = Evaluator(AttitudeConfig(), EXACT, False, True)
    for k, sample in enumerate(samples[:400]):
        evaluator.add_sample(sample._replace(acceleration=(0, 0, 77 if k == 201 else 9)))
    for tick in ticks[:100]:
        evaluator.add_estimate(tick, field=(5e-5, 1.0, 4e-5, 1.1, 0.1, 0.2))
    evaluator.finish("peak")
    curves = evaluator.trace.curves
    assert curves["acceleration.z"][51, ::2].tolist() == [9, 77]
    limits = [curves[f"strength.{name}"][0, 0] for name in ("lower", "upper", "value")]
    assert limits == pytest.approx([36, 44, 50])
    assert curves["dip.upper"][0, 0] == pytest.approx(math.degrees(1.3))


@pytest.mark.parametrize("truth_shift", [0, 10**15])
def test_memory_is_the_same_at_ten_times_the_length(monkeypatch, truth_shift):
    monkeypatch.setattr(_trace, "MOST_BUCKETS", 64)
    monkeypatch.setattr("czdc_ros.evaluation.evaluator._CHUNK", 512)
    peaks = []
    for seconds in (40, 400):
        tracemalloc.start()
        traced(seconds, truth_shift=truth_shift)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # One float kept for each tick would be 58 kB.
    assert peaks[1] < peaks[0] + 50_000


def test_another_filter_is_tested_against_the_zonotope_too(samples, ticks):
    pytest.importorskip("osqp")
    at = {tick.stamp_ns: turned(tick.orientation, X, 1e-3) for tick in ticks}
    recorded = [s._replace(recorded=at.get(s.stamp_ns)) for s in samples]
    elsewhere = [
        *ticks[:1000],
        replace(ticks[1000], _states=ticks[500]._states, _least=(0, 0)),
        *ticks[1001:],
    ]
    assert evaluate(recorded, ticks).comparisons[0].outside_seconds == 0
    (other,) = evaluate(recorded, elsewhere).comparisons
    assert other.outside_share * other.ticks == pytest.approx(1)
