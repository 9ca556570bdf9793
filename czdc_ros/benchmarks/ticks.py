"""What a tick costs in CPU time, beside one call of scipy's linprog in the same run."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linprog

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator, load_config
from czdc_ros.evaluation.jobs import Job, run_one
from czdc_ros.evaluation.replay import estimates, feed
from czdc_ros.recordings import (
    ReadOptions,
    Sample,
    Scenario,
    simulate,
    simulate_paper,
    write_recording,
)

ORDERS = ((5, 20), (10, 30), (20, 60), (40, 120))
_ROUNDS = 3


def linprog_seconds(calls: int) -> float:
    """The median time of linprog on a dense LP with 17 equalities and 44 boxed variables."""
    random = np.random.default_rng(0)
    matrix = random.normal(size=(17, 44))
    vector = matrix @ random.uniform(-0.5, 0.5, 44)
    times = []
    for cost in random.normal(size=(calls, 44)):
        start = time.process_time()
        linprog(cost, A_eq=matrix, b_eq=vector, bounds=(-1, 1))
        times.append(time.process_time() - start)
    return float(np.median(times))


def time_ticks(config: AttitudeConfig, runs: Sequence[Sequence[Sample]]) -> dict[str, float]:
    """Time each tick that has a guarantee, with all the samples that lead up to it."""
    times, volumes = [], []
    for samples in runs:
        estimator = AttitudeEstimator(config)
        start = time.process_time()
        for sample in samples:
            if (estimate := feed(estimator, sample)) is not None:
                if estimate.status != "initializing":
                    times.append(time.process_time() - start)
                    volumes.append(np.prod(np.subtract(estimate.upper, estimate.lower)))
                start = time.process_time()
    median, p99 = np.percentile(times, (50, 99)).tolist()
    return {"median": median, "p99": p99, "mean_box_volume": float(np.mean(volumes))}


def time_replay(config: AttitudeConfig, samples: Sequence[Sample]) -> dict[str, float]:
    """Time `czdc replay` from CSV to CSV, scoring included: the median of three."""
    ticks, times = sum(1 for _ in estimates(samples, config)), []
    with tempfile.TemporaryDirectory() as folder:
        recording, output = Path(folder, "in.csv"), Path(folder, "out.csv")
        write_recording(recording, samples)
        for _ in range(_ROUNDS):
            start = time.process_time()
            run_one(Job(recording, config, ReadOptions(), (output,), None, False, (recording,)))
            times.append(time.process_time() - start)
    seconds, span = float(np.median(times)), (samples[-1].stamp_ns - samples[0].stamp_ns) * 1e-9
    return {"replayed_tick": seconds / ticks, "real_time_factor": span / seconds}


def _paper_runs(count: int, steps: int = 200) -> list[list[Sample]]:
    return [list(simulate_paper(seed, steps)) for seed in range(count)]


def _stream(rate: float, seconds: float) -> list[Sample]:
    return list(simulate(Scenario(duration=seconds, imu_rate=rate, field_rate=rate)))


def measure_ticks(scale: float) -> dict[str, dict[str, float]]:
    """The tick on the paper's example and on nine-axis streams; `scale` 1 takes about 15 s."""
    paper, default = load_config("paper"), AttitudeConfig()
    seconds = max(90 * scale, 5)
    long_run = _paper_runs(1, max(round(4000 * scale), 20))[0]
    cases = {
        "paper": (paper, _paper_runs(max(round(20 * scale), 1)), long_run),
        **{f"{hz}_hz": (default, [s], s) for hz in (200, 286) for s in [_stream(hz, seconds)]},
    }
    results = {}
    for name, (config, runs, recording) in cases.items():
        calls = max(round(100 * scale), 3)
        before = linprog_seconds(calls)
        result = time_ticks(config, runs) | time_replay(config, recording)
        result["linprog"] = (before + linprog_seconds(calls)) / 2
        results[name] = result
    return results


def measure_backends(scale: float) -> dict[str, dict[str, float]]:
    """The paper's example with each solver proposing the multipliers."""
    runs = _paper_runs(1, max(round(60 * scale), 2))
    return {
        name: time_ticks(load_config("paper", {"lp_backend": name}), runs)
        for name in ("kernel", "highs", "osqp")
    }


def measure_orders(scale: float) -> dict[str, dict[str, Any]]:
    """The paper's example at growing orders."""
    runs = _paper_runs(max(round(5 * scale), 1), 200 if scale >= 1 else 20)
    names = ("reduction.max_constraints", "reduction.max_generators")
    return {
        f"{orders[0]},{orders[1]}": time_ticks(
            load_config("paper", dict(zip(names, orders, strict=True))), runs
        )
        for orders in ORDERS
    }
