"""A sample beside VQF's, and the inertial measurement beside the cones, in CPU time."""

import tempfile
import time
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, load_config
from czdc_ros.benchmarks.vehicles import VEHICLES, drive
from czdc_ros.errors import InputError
from czdc_ros.evaluation.jobs import Job
from czdc_ros.recordings import ReadOptions, Sample, Scenario, simulate, write_recording

_ROUNDS = 3
_STRETCH = 1000  # samples; the two sides take turns, so that a busy moment slows both
_MOST_SAMPLES = 100_000


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _nine_axes(samples: Iterable[Sample]) -> list[tuple[Any, ...]]:
    """Each IMU sample with the last field, since both filters are to do all of their work."""
    rows, field = [], None
    for sample in islice(samples, _MOST_SAMPLES):
        field = sample.field or field
        if sample.rate and sample.acceleration and field:
            rows.append((sample.stamp_ns, sample.rate, sample.acceleration, field))
    if len(rows) < 2 or rows[-1][0] <= rows[0][0]:
        raise InputError("the recording needs rates, accelerations, fields and stamps that advance")
    return rows


def _run_ours(estimator: AttitudeEstimator, rows: list[tuple[Any, ...]]) -> None:
    for stamp, rate, acceleration, field in rows:
        estimator.add_field(stamp, field)
        estimator.add_imu(stamp, rate, acceleration)


def _run_vqf(vqf: Any, rows: list[tuple[Any, ...]]) -> None:
    for rate, acceleration, field in rows:
        vqf.update(rate, acceleration, field)
        vqf.getQuat9D()


def measure_sample(scale: float, recording: Iterable[Sample] | None = None) -> dict[str, float]:
    """The mean time of a sample on the defaults, ticks included, and of one of VQF's.

    Each is given its vectors in the form that it takes, made beforehand.
    """
    from vqf import VQF

    if recording is None:
        recording = simulate(Scenario(duration=max(90 * scale, 5), imu_rate=286, field_rate=286))
    rows = _nine_axes(recording)
    arrays = [tuple(map(np.array, row[1:])) for row in rows]
    period = (rows[-1][0] - rows[0][0]) * 1e-9 / (len(rows) - 1)
    rounds = []
    for _ in range(_ROUNDS):
        estimator, vqf = AttitudeEstimator(), VQF(period)
        rounds.append(
            [
                (
                    _cpu_seconds(partial(_run_ours, estimator, rows[k : k + _STRETCH])),
                    _cpu_seconds(partial(_run_vqf, vqf, arrays[k : k + _STRETCH])),
                )
                for k in range(0, len(rows), _STRETCH)
            ]
        )
    ours, theirs = (np.median(rounds, axis=0).sum(axis=0) / len(rows)).tolist()
    return {"imu_rate": 1 / period, "czdc": ours, "vqf": theirs, "ratio": ours / theirs}


def measure_inertial(scale: float) -> dict[str, dict[str, float]]:
    """`czdc replay` of each vehicle from CSV to CSV, with its profile and with the defaults.

    `gnss` is the profile with use_gnss, on the same run with a receiver's columns added.
    """
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        plain, received, output = (Path(folder, f"{name}.csv") for name in ("in", "gnss", "out"))
        for profile in VEHICLES:
            for path in (plain, received):
                write_recording(path, simulate(drive(profile, max(60 * scale, 2), path != plain)))
            with_gnss = load_config(profile, {"use_gnss": True})
            jobs = [
                Job(plain, AttitudeConfig(), ReadOptions(), (output,)),
                Job(plain, load_config(profile), ReadOptions(), (output,)),
                Job(received, with_gnss, ReadOptions(use_gnss=True), (output,)),
            ]
            rounds = [[_cpu_seconds(job.run) for job in jobs] for _ in range(_ROUNDS)]
            cones, inertial, gnss = np.median(rounds, axis=0).tolist()
            times = {"cones": cones, "inertial": inertial, "gnss": gnss}
            results[profile] = times | {"ratio": inertial / cones, "gnss_ratio": gnss / cones}
    return results
