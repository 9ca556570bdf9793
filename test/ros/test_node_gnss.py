"""A satellite receiver, on each topic and in each type."""

import math

from node_rig import assert_same_as_replay, assignments, motion, running

from czdc_ros.attitude import load_config
from czdc_ros.evaluation import evaluate
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import Sample
from czdc_ros.ros.messages import set_stamp, set_vector

# isort: split
from geometry_msgs.msg import TwistStamped

PARAMETERS = {"use_gnss": True, "use_mag": False, "motion.sideslip": 0.1}
CAR = load_config("car", PARAMETERS)
ARGUMENTS = ["--params-file", "car", *assignments(PARAMETERS)]
SAMPLES = motion(10.0, motion="car", gnss_rate=5.0, accel_noise_density=0.002, field_rate=None)


def as_a_receiver_sends(samples, late=30):
    """Its messages come late, state their accuracy, lack a height, and at times have no fix."""
    for index, sample in enumerate(samples):
        if index >= late and (old := samples[index - late]).fix:
            yield Sample(
                old.stamp_ns,
                sample.received_ns,
                gnss_velocity=(*old.gnss_velocity[:2], math.nan),
                gnss_velocity_accuracy=8.0 if 600 < index < 650 else 0.125,
                fix=(*old.fix[:2], math.nan),
                gnss_accuracy=math.inf if 700 < index < 750 else 0.5,
            )
        yield sample._replace(gnss_velocity=None, fix=None)


def test_a_receiver_gives_a_replays_ticks_and_true_north(tmp_path):
    with running(tmp_path, ARGUMENTS, player={"fix": True, "gnss_velocity": True}) as rig:
        for publisher in (rig.player.fix, rig.player.gnss_velocity):
            rig.wait(publisher.get_subscription_count)
        rig.wait(lambda: "a receiver right within 1 m/s and 5 m" in rig.log)
        assert "within 0.1 rad, and a velocity (optional)" in rig.log
        for samples in (SAMPLES, list(as_a_receiver_sends(SAMPLES))):
            rig.reset()
            ticks = assert_same_as_replay(rig, samples, CAR)
            assert (ticks[-1].heading_reference, ticks[-1].heading_bound < 1) == ("gnss", True)
            assert evaluate(SAMPLES, ticks, config=CAR).passed
            first, *_, last = (imu.orientation_covariance[8] for imu in rig.echo.messages)
            assert last < 1 < first == math.pi**2 / 3


def test_a_plain_twist_serves_and_a_missing_fix_is_named(tmp_path):
    message, samples = TwistStamped(), [sample._replace(fix=None) for sample in SAMPLES[:600]]
    expected = list(estimates(samples, CAR))
    with running(tmp_path, ARGUMENTS) as rig:
        rig.wait(lambda: "no publisher; set gnss.position_bound to 0" in rig.log)
        publisher = rig.node.create_publisher(TwistStamped, "gnss/velocity", 100)
        rig.wait(publisher.get_subscription_count)
        rig.reset()
        for sample in samples:
            if sample.gnss_velocity:
                set_stamp(message.header.stamp, sample.stamp_ns)
                set_vector(message.twist.linear, sample.gnss_velocity)
                publisher.publish(message)
            rig.feed([sample])
        rig.report_with({"status": "ok", "heading_reference": "gnss"})
        rig.wait(lambda: rig.listener.ticks >= len(expected))
        assert rig.listener.estimates() == expected
