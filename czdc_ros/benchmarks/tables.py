"""The benchmark's results as text."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from czdc_ros.support.tables import aligned

Rows = Sequence[Sequence[str]]


def _us(seconds: float) -> str:
    return f"{seconds * 1e6:.0f} us"


def _ticks(results: dict[str, Any]) -> Rows:
    head = "tick", "median", "p99", "p99/median", "replayed", "linprog", "ratio", "real time"
    return [head] + [
        (
            name,
            _us(r["median"]),
            _us(r["p99"]),
            f"{r['p99'] / r['median']:.1f}",
            _us(r["replayed_tick"]),
            _us(r["linprog"]),
            f"1/{r['linprog'] / r['replayed_tick']:.1f}",
            f"{r['real_time_factor']:.0f}x",
        )
        for name, r in results.items()
    ]


def _relative(title: str) -> Callable[[dict[str, Any]], Rows]:
    def rows(results: dict[str, Any]) -> Rows:
        first = next(iter(results.values()))["median"]
        return [(title, "median", "ratio", "mean volume")] + [
            (name, _us(r["median"]), f"{r['median'] / first:.1f}", f"{r['mean_box_volume']:.3g}")
            for name, r in results.items()
        ]

    return rows


def _sets(results: dict[str, Any]) -> Rows:
    ours = results["czdc"]
    head = (
        "sets",
        "hull",
        "ratio",
        "inside by",
        "outside by",
        "reduction",
        "ratio",
        "volume",
        "emptied",
    )
    rows: Rows = [head] + [
        (
            name,
            _us(r["hull"]),
            f"{r['hull'] / ours['hull']:.1f}",
            f"{r['hull_most_inside']:.1e}",
            f"{r['hull_most_outside']:.1e}",
            _us(r["reduction"]),
            f"{r['reduction'] / ours['reduction']:.1f}",
            f"x{r['reduction_volume_ratio']:.3f}",
            f"{r['wrongly_emptied']} of {r['sets']}",
        )
        for name, r in results.items()
    ]
    return rows if "zonoopt" in results else [*rows, ("zonoopt", "not installed")]


def _live(title: str, results: dict[str, Any]) -> Rows:
    if "skipped" in results:
        return [(title, results["skipped"])]
    node, relay = results["node"], results["relay"]
    ratios = {"cpu_share": results["cpu_ratio"], "start_seconds": results["start_ratio"]}
    return [(title, "node", "relay", "ratio")] + [
        (key, *(f"{side[key]:.6g}" if key in side else "" for side in (node, relay, ratios)))
        for key in node
    ]


def _sample(r: dict[str, Any]) -> Rows:
    times = (f"{r[name] * 1e6:.2f} us" for name in ("czdc", "vqf"))
    return [
        ("sample", "czdc", "vqf", "ratio"),
        (f"{r['imu_rate']:.0f} Hz", *times, f"{r['ratio']:.1f}"),
    ]


def _inertial(results: dict[str, Any]) -> Rows:
    return [("replay", "cones", "inertial", "ratio", "with GNSS", "ratio")] + [
        (
            name,
            f"{r['cones']:.2f} s",
            f"{r['inertial']:.2f} s",
            f"{r['ratio']:.2f}",
            f"{r['gnss']:.2f} s",
            f"{r['gnss_ratio']:.2f}",
        )
        for name, r in results.items()
    ]


def _soak(title: str, tenths: list[dict[str, Any]]) -> Rows:
    return [(title, *tenths[0])] + [
        (f"{k}/10", *(f"{value:.4g}" for value in tenth.values()))
        for k, tenth in enumerate(tenths, 1)
    ]


_TABLES: dict[str, Callable[[Any], Rows]] = {
    "hardware": lambda results: [(key, str(value)) for key, value in results.items()],
    "soak": partial(_soak, "soak"),
    "inertial_soak": partial(_soak, "inertial soak"),
    "gnss_soak": partial(_soak, "GNSS soak"),
    "sample": _sample,
    "inertial": _inertial,
    "ticks": _ticks,
    "backends": _relative("back end"),
    "sets": _sets,
    "orders": _relative("orders"),
    "live": partial(_live, "live"),
    "live_car": partial(_live, "live car"),
}


def as_text(part: str, results: Any) -> str:
    """One part's table."""
    rows = _TABLES[part](results)
    return "\n".join(aligned(rows, left=len(rows[0]))) + "\n"
