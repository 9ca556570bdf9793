"""imu/data for a filter downstream."""

import math

import numpy as np
import pytest
from node_rig import assignments, motion, running

from czdc_ros.ros.messages import vector_of

# isort: split
from sensor_msgs.msg import Imu

BIAS = (0.054, -0.005, 0.006)


def test_covariances_cover_the_errors_and_the_bias_is_removed(tmp_path):
    resting = motion(12.0, motion="rest", gyro_bias=0.0)
    samples = [sample._replace(rate=tuple(np.add(sample.rate, BIAS))) for sample in resting]
    samples[:600] = [sample._replace(field=None) for sample in samples[:600]]
    parameters = {"remove_gyro_bias": "true", "gyro.bias": [0.05, 0, 0]}
    with running(tmp_path, assignments(parameters)) as rig:
        rig.feed(samples)
        echoes = list(rig.echo.messages)
        rig.forget()
        stated = Imu(angular_velocity_covariance=np.diag([1.0, 2, 0]).ravel())
        stated.linear_acceleration_covariance[0] = -1.0
        rig.player.gyro.publish(stated)
        (kept,) = rig.wait(lambda: rig.echo.messages)

    # The tilt is bounded well before the first field, but north is not.
    before, after = echoes[599].orientation_covariance, echoes[-1].orientation_covariance
    assert before[0] < 0.01
    assert {m.orientation_covariance[8] for m in echoes[:600]} == {math.pi**2 / 3}
    assert after[8] < 0.3

    rates = np.array([vector_of(m.angular_velocity) for m in echoes])
    assert np.abs(rates[-300:].mean(axis=0)).max() < 0.001
    limits = np.sqrt(3 * np.array([m.angular_velocity_covariance[::4] for m in echoes]))
    assert (np.abs(rates) <= limits).all()
    assert limits.max() < 0.025
    assert echoes[-1].linear_acceleration_covariance[::4] == pytest.approx([0.03] * 3, rel=0.05)

    assert list(kept.angular_velocity_covariance[:5:4]) == [1, 2]
    assert kept.angular_velocity_covariance[8] > 0
    assert list(kept.linear_acceleration_covariance) == [-1] + [0] * 8
