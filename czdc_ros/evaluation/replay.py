"""Driving the estimator with recorded samples, as the node does with live ones."""

from collections.abc import Iterable, Iterator

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, Estimate
from czdc_ros.recordings import Sample

__all__ = ["estimates"]


def feed(estimator: AttitudeEstimator, sample: Sample) -> Estimate | None:
    """Give the estimator a sample's aids and field, then its acceleration and rate."""
    stamp, received, rate, acceleration, field, _, _ = sample
    if sample.velocity is not None:
        estimator.add_velocity(stamp, sample.velocity, sample.yaw_rate, received, sample.pose)
    if sample.gnss_velocity is not None and estimator.config.use_gnss:
        accuracy = sample.gnss_velocity_accuracy
        estimator.add_gnss_velocity(stamp, sample.gnss_velocity, accuracy, received)
    if sample.fix is not None and estimator.config.use_gnss:
        estimator.add_fix(stamp, *sample.fix, sample.gnss_accuracy, received)
    if field is not None:
        estimator.add_field(stamp, field, received)
    if rate is not None:
        return estimator.add_imu(stamp, rate, acceleration, received)
    if acceleration is not None:
        estimator.add_acceleration(stamp, acceleration, received)
    return None


def estimates(
    samples: Iterable[Sample], config: AttitudeConfig | None = None
) -> Iterator[Estimate]:
    """Yield the estimate of each tick."""
    estimator = AttitudeEstimator(config)
    for sample in samples:
        if (estimate := feed(estimator, sample)) is not None:
            yield estimate
