"""The interval hull and the reduction beside ZonoOpt's, on the filter's own sets."""

import importlib.util
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from czdc_ros.attitude import load_config
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import simulate_paper
from czdc_ros.sets import ConstrainedZonotope
from czdc_ros.support.arrays import Array

Parts = tuple[Array, Array, Array, Array]
_KEPT = 10


def _sets(count: int) -> list[Parts]:
    """Sets of the paper's example before their reduction, all with constraints to lose."""
    ticks = estimates(simulate_paper(0, 50 + 2 * count), load_config("paper"))
    found = [e._states for e in ticks if e._states and e._states.n_constraints > _KEPT][-count:]
    return [_unit_sized(z) for z in found]


def _unit_sized(z: ConstrainedZonotope) -> Parts:
    """ZonoOpt's tolerances are absolute, so a set as small as a quaternion's would be unfair."""
    size = np.ptp(z.interval_hull(), axis=0).mean() / 2
    norms = np.linalg.norm(z.constraint_matrix, axis=1)
    matrix, vector = z.constraint_matrix / norms[:, None], z.constraint_vector / norms
    return z.generators / size, z.centre / size, matrix, vector


def _exact_hull(parts: Parts) -> Array:
    generators, centre, matrix, vector = parts
    norms = np.abs(matrix).sum(axis=1)
    problem = {"A_eq": matrix / norms[:, None], "b_eq": vector / norms, "bounds": (-1, 1)}
    ends = [
        [linprog(sign * row * 1e3, **problem).x @ row for row in generators] for sign in (1, -1)
    ]
    return np.asarray(centre + np.array(ends))


def _compare(
    sets: list[Parts],
    build: Callable[[Parts], Any],
    hull: Callable[[Any], Any],
    reduce: Callable[[Any], Any],
    parts_of: Callable[[Any], Parts],
) -> dict[str, float]:
    hull_times, reduction_times, excesses, growths = [], [], [], []
    for parts in sets:
        exact, first, second = _exact_hull(parts), build(parts), build(parts)
        start = time.perf_counter()
        lower, upper = hull(first)
        middle = time.perf_counter()
        reduced = reduce(second)
        reduction_times.append(time.perf_counter() - middle)
        hull_times.append(middle - start)
        width = exact[1] - exact[0]
        excesses += [*((exact[0] - lower) / width), *((upper - exact[1]) / width)]
        if (kept := parts_of(reduced))[0].size:
            growths.append(np.prod(np.ptp(_exact_hull(kept), axis=0) / width))
    return {
        "hull": float(np.median(hull_times)),
        "reduction": float(np.median(reduction_times)),
        "hull_most_inside": max(0.0, -float(min(excesses))),
        "hull_most_outside": max(0.0, float(max(excesses))),
        "reduction_volume_ratio": float(np.mean(growths or [0.0])),
        "sets": len(sets),
        "wrongly_emptied": len(sets) - len(growths),
    }


def measure_sets(scale: float) -> dict[str, dict[str, float]]:
    """Errors are shares of the exact hull's width, by HiGHS. ZonoOpt is optional."""
    sets = _sets(max(round(30 * scale), 2))
    results = {
        name: _compare(
            sets,
            lambda parts: ConstrainedZonotope(*parts),
            lambda z: z.interval_hull(),
            lambda z, spare=spare: z.reduce(_KEPT, z.n_generators, spare),  # type: ignore[misc]
            lambda z: (z.generators, z.centre, z.constraint_matrix, z.constraint_vector),
        )
        for name, spare in (("czdc", np.eye(4)), ("czdc_hausdorff", None))
    }
    if importlib.util.find_spec("zonoopt"):
        results["zonoopt"] = _zonoopt(sets, precise=False)
        results["zonoopt_1e-6"] = _zonoopt(sets, precise=True)
    return results


def _zonoopt(sets: list[Parts], precise: bool) -> dict[str, float]:
    import zonoopt

    settings = zonoopt.OptSettings()
    if precise:
        settings.eps_prim = settings.eps_dual = 1e-6

    def build(parts: Parts) -> Any:
        generators, centre, matrix, vector = parts
        return zonoopt.ConZono(
            sparse.csc_matrix(generators), centre, sparse.csc_matrix(matrix), vector
        )

    def hull(z: Any) -> tuple[Array, Array]:
        box = z.bounding_box(settings)
        return box.lower(), box.upper()

    def reduce(z: Any) -> Any:
        for _ in range(z.get_nC() - _KEPT):
            z = z.constraint_reduction()
        return z

    def parts_of(z: Any) -> Parts:
        if z.is_0_1_form():
            z.convert_form()
        return z.get_G().toarray(), z.get_c(), z.get_A().toarray(), z.get_b()

    return _compare(sets, build, hull, reduce, parts_of)
