"""One node with the default config, reset before each test."""

import math
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from node_rig import assert_same_as_replay, big_endian, motion, running, set_parameters, xcdr2
from scipy.spatial.transform import Rotation

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.estimate import error_angles
from czdc_ros.evaluation.replay import estimates, feed
from czdc_ros.ros.distributions import HUMBLE
from czdc_ros.ros.messages import quaternion_of, stamp_of, vector_of

# isort: split
from geometry_msgs.msg import Vector3Stamped
from rcl_interfaces.srv import DescribeParameters, GetParameters
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu
from visualization_msgs.msg import MarkerArray

SAMPLES = motion()


@pytest.fixture(scope="module")
def shared_rig(tmp_path_factory):
    taps = {
        "attitude/rpy/lower": Vector3Stamped,
        "attitude/rpy/upper": Vector3Stamped,
        "attitude/markers": MarkerArray,
    }
    with running(tmp_path_factory.mktemp("node"), taps=taps) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.reset()
    return shared_rig


def test_ticks_are_a_replays_bit_for_bit(rig):
    expected = assert_same_as_replay(rig, SAMPLES)
    lower, upper = (rig.taps[f"attitude/rpy/{side}"] for side in ("lower", "upper"))
    rig.wait(lambda: len(lower.messages) == len(upper.messages) == len(expected))
    for tick, low, high in zip(expected, lower.messages, upper.messages, strict=True):
        assert stamp_of(low) == stamp_of(high) == tick.stamp_ns
        assert (vector_of(low.vector), vector_of(high.vector)) == tick.rpy_bounds()
        assert low.header.frame_id == "odom"


def test_the_node_loads_no_offline_library(rig):
    rig.feed(SAMPLES)
    libraries = Path(f"/proc/{rig.process.pid}/maps").read_text()
    assert "/numpy/" in libraries
    assert [name for name in ("scipy", "osqp", "flint", "apsw") if f"/{name}/" in libraries] == []


def test_each_imu_comes_back_with_orientation_and_covariance(rig):
    rig.feed(SAMPLES)
    estimator = AttitudeEstimator()
    for sample, message in zip(SAMPLES, rig.echo.messages, strict=True):
        feed(estimator, sample)
        latest = estimator.latest()
        assert (stamp_of(message), message.header.frame_id) == (sample.stamp_ns, "imu_link")
        assert vector_of(message.angular_velocity) == sample.rate
        assert vector_of(message.linear_acceleration) == sample.acceleration
        assert quaternion_of(message.orientation) == latest.orientation
        covariance = message.orientation_covariance.reshape(3, 3)
        x, y, z = latest.variances()
        z = math.pi**2 / 3 if latest.heading_reference == "start" else z
        assert np.array_equal(covariance, np.diag((x, y, z)))
    assert rig.echo.messages[0].orientation_covariance[0] == math.pi**2 / 3


def test_markers_draw_the_centre_and_its_bounds(rig):
    samples = iter(motion(60))
    fed = []

    def guaranteed():
        fed.append(next(samples))
        rig.feed(fed[-1:])
        arrays = rig.taps["attitude/markers"].messages
        return arrays and arrays[-1].markers[-1].text.startswith("ok") and arrays[-1]

    markers = {(m.ns, m.id): m for m in rig.wait(guaranteed).markers}
    (tick,) = (t for t in estimates(fed) if t.stamp_ns == stamp_of(markers["centre", 0]))
    assert {marker.header.frame_id for marker in markers.values()} == {"odom"}
    for axis in range(3):
        assert quaternion_of(markers["centre", axis].pose.orientation) == tick.orientation
        for point in markers["angle_bound", axis].points:
            assert math.acos(vector_of(point)[axis]) == pytest.approx(tick.angle_bound)
    x, y, z = vector_of(markers["tilt_bound", 0].points[0])
    assert math.atan2(math.hypot(x, y), z) == pytest.approx(tick.tilt_bound)
    _, first, *_, last, _ = (complex(p.x, p.y) for p in markers["heading_bound", 0].points)
    assert np.angle(last / first) == pytest.approx(2 * tick.heading_bound)


def test_reset_withdraws_the_guarantee(rig):
    rig.feed(SAMPLES[:-1])
    rig.report_with({"status": "ok", "heading_reference": "magnetic"})
    rig.reset()
    rig.feed(SAMPLES[-1:])
    (tick,) = rig.wait(rig.listener.estimates)
    assert (tick.status, tick.angle_bound, tick.upper) == ("initializing", math.pi, (1, 1, 1, 1))


def test_every_parameter_has_a_description_and_its_range(rig):
    described = rig.call(DescribeParameters, "describe_parameters", names=list(PARAMETERS))
    descriptors = dict(zip(PARAMETERS, described.descriptors, strict=True))
    assert all(d.description and d.additional_constraints for d in descriptors.values())
    (limits,) = descriptors["gyro.noise_bound"].floating_point_range
    assert (limits.from_value, limits.to_value) == (0, PARAMETERS["gyro.noise_bound"].high)
    assert descriptors["reduction.max_generators"].integer_range[0].from_value == 4


def test_orders_and_rate_change_while_running(rig):
    defaults = AttitudeConfig().values()
    changes = {"reduction.max_constraints": 2, "reduction.max_generators": 8, "max_tick_rate": 20}
    if HUMBLE:
        changes["max_tick_rate"] = 20.0
    refused = set_parameters(rig, {"reduction.max_generators": 5})
    assert not refused.successful
    assert "reduction.max_generators must be at least" in refused.reason
    assert not set_parameters(rig, {"gyro.noise_bound": 0.5}).successful
    try:
        assert set_parameters(rig, changes).successful
        (rate,) = rig.call(GetParameters, "get_parameters", names=["max_tick_rate"]).values
        assert rate.double_value == 20
        ticks = assert_same_as_replay(rig, SAMPLES, AttitudeConfig().updated(changes))
        assert ticks != list(estimates(SAMPLES, AttitudeConfig(max_tick_rate=20)))
    finally:
        assert set_parameters(rig, {name: defaults[name] for name in changes}).successful


def test_every_second_field_is_nan(rig):
    fields = [index for index, sample in enumerate(SAMPLES) if sample.field]
    broken = set(fields[::2])
    samples = [
        sample._replace(field=(math.nan,) * 3) if index in broken else sample
        for index, sample in enumerate(SAMPLES)
    ]
    assert_same_as_replay(rig, samples)
    report = rig.report_with({"count.mag.invalid": str(len(broken))})
    assert "NaN" in report["fault.mag.invalid"]
    assert "mag: magnetic field samples that are NaN" in rig.log


def imu_values(rate, force, absent=(False, False)):
    rate_mark, force_mark = (-1.0 * is_absent for is_absent in absent)
    return (0, 0, 0, 1, -1, *[0] * 8, *rate, rate_mark, *[0] * 8, *force, force_mark, *[0] * 8)


def test_big_endian_halves_with_nan_in_the_absent_vector(rig):
    nan = (math.nan,) * 3
    for count, sample in enumerate(SAMPLES):
        rig.player.publish(sample._replace(rate=None, acceleration=None))
        for values in (
            imu_values(nan, sample.acceleration, absent=(True, False)),
            imu_values(sample.rate, nan, absent=(False, True)),
        ):
            rig.player.gyro.publish(big_endian(sample.stamp_ns, "imu_link", values))
        rig.wait(lambda least=2 * count - 8: len(rig.echo.messages) >= least)
    halves = [
        half
        for s in SAMPLES
        for half in (s._replace(rate=None), s._replace(acceleration=None, field=None))
    ]
    expected = list(estimates(halves))
    rig.report_with({"status": "ok"})
    rig.wait(lambda: rig.listener.ticks >= len(expected))
    assert rig.listener.estimates() == expected
    assert not any(tick.faults for tick in expected)


def test_a_message_that_is_cut_short_is_skipped(rig):
    rig.player.gyro.publish(big_endian(1, "imu_link", (0.0,) * 20))
    rig.feed(SAMPLES[:3])
    assert len(rig.echo.messages) == 3
    assert "that is no Imu in CDR" in rig.log
    assert "ordinary executor" not in rig.log


def test_another_encoding_is_read_if_rclpy_can_and_else_named(rig):
    data = xcdr2(1, "imu_link", imu_values((0.1, 0.2, 0.3), (0, 0, 9.81)))
    with suppress(RuntimeError):
        expected = deserialize_message(data, Imu).angular_velocity
        rig.player.gyro.publish(data)
        assert rig.wait(lambda: rig.echo.messages)[0].angular_velocity == expected

    def named():
        rig.player.gyro.publish(b"\0\3" + data[2:40])
        time.sleep(0.1)
        return "messages arrive, but ROS cannot read them as sensor_msgs/msg/Imu" in rig.log

    rig.wait(named)


def test_a_gap_in_the_gyro_is_named_and_the_bound_stays_true(rig):
    samples = [*SAMPLES[:30], *SAMPLES[80:]]
    truth = {sample.stamp_ns: sample.truth for sample in samples}
    for tick in assert_same_as_replay(rig, samples):
        assert error_angles(truth[tick.stamp_ns], tick.orientation)[2] <= tick.angle_bound
    assert rig.report_with({"fault.gyro.gap": None})["level"] == "1"


def test_a_looping_bag_restarts(rig):
    rig.feed(SAMPLES)
    rig.report_with({"status": "ok"})
    rig.feed(SAMPLES[:5])
    assert rig.report_with({"fault.clock.restart": None})["status"] == "initializing"
    assert "time jumped back" in rig.log


def test_zero_stamps_give_way_to_the_time_of_arrival(rig):
    before = rig.node.get_clock().now().nanoseconds
    rig.player.play(sample._replace(stamp_ns=0) for sample in SAMPLES[:30])
    assert "constant_dt" in rig.report_with({"fault.clock.zero_stamps": None})["message"]
    rig.wait(lambda: len(rig.echo.messages) == 30)
    assert before < stamp_of(rig.echo.messages[-1]) < rig.node.get_clock().now().nanoseconds


def test_the_monitor_tells_inside_from_outside_and_how_far(rig):
    pytest.importorskip("osqp", reason="the distance needs osqp, which only PyPI has")
    samples = iter(motion(120))

    def watch(error, verdict):
        def reported():
            sample = next(samples)
            turned = error * Rotation.from_quat(sample.truth)
            rig.feed([sample._replace(recorded=tuple(turned.as_quat()))])
            return [r for r in rig.listener.monitor_reports if r["verdict"] == verdict]

        # The solver of distances is still loading at first.
        return rig.wait(lambda: time.sleep(0.005) or reported())[0]

    inside = watch(Rotation.identity(), "inside")
    assert (inside["level"], inside["count.outside"], inside["distance"]) == ("0", "0", "0.0")
    outside = watch(Rotation.from_rotvec([0.5, 0, 0]), "outside")
    tilt_bound = float(rig.listener.reports[-1]["tilt_bound"])
    assert outside["level"] == "2"
    assert 0.5 - 2 * tilt_bound <= float(outside["distance"]) < 0.5
    assert "degrees outside the set" in outside["message"]
    assert "the monitored orientation is" in rig.log
