"""Dropping the IMU samples that a logger wrote more than once."""

from collections.abc import Callable, Iterator
from typing import Any

from czdc_ros.recordings.sample import Sample


def _news(sample: Sample, last: Sample) -> dict[str, Any]:
    """What a repeated row holds that the one before did not. Its aids go together."""
    old, held = last._asdict(), list(sample._asdict().items())[2:]
    # NaN is unequal to itself, but its text is not.
    news = {name: value for name, value in held if repr(value) != repr(old.get(name))}
    if news.keys() & vars(sample):
        news |= vars(sample)
    return {name: value for name, value in news.items() if value is not None}


def without_repeats(samples: Iterator[Sample], warn: Callable[[str], None]) -> Iterator[Sample]:
    """A repeat has the stamp, the rate and the acceleration of the gyro's sample before it.

    A zero stamp is unset, and shows no repeat.
    """
    last, repeats, count = Sample(0, 0), 0, 0
    for sample in samples:
        if sample[2] is None:
            yield sample
            continue
        count += 1
        if sample[0] != last[0] or not sample[0] or sample[2:4] != last[2:4]:
            yield sample
        else:
            repeats += 1
            if news := _news(sample, last):
                yield Sample(*sample[:2], **news)
        last = sample
    if repeats:
        warn(
            f"{repeats} of {count} IMU samples are repeated rows, stamp and all, and are dropped;"
            " the logger seems to write faster than the IMU sends"
        )
