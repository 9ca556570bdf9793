"""Panels over one time axis, drawn from a Trace. Titles stand above, to leave a phone its width."""

import base64
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from czdc_ros.evaluation.trace import Trace
from czdc_ros.support.arrays import Array

INK, RED = "#1f2328", "#cf222e"
_GAP, _TOP, _BOTTOM, _LEGEND = 52, 26, 30, 56  # pixels
_SILENCE = 1.5  # seconds without a sample over which a sensor's line is broken


def _runs(values: Array) -> Iterator[slice]:
    """The stretches that are not NaN."""
    edges = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False))
    return (slice(start, end) for start, end in edges.reshape(-1, 2))


def _short(values: Array) -> bytes:
    """Half the bytes of doubles, and still finer than any pixel."""
    return np.clip(values, -1e38, 1e38).astype("<f4").tobytes()


def _script(value: object) -> str:
    """JSON that cannot end a script element, with arrays as report.js reads them."""
    text = json.dumps(value, default=lambda data: {"f4": base64.b64encode(data).decode()})
    return text.replace("<", "\\u003c")


class Panels:
    """`heights` names the panels from the top, with their pixels."""

    def __init__(self, trace: Trace, heights: dict[str, int], legend_above: str) -> None:
        self._trace = trace
        self._axes = {name: str(row) * (row > 1) for row, name in enumerate(heights, 1)}
        self._listed: set[object] = set()
        self._curves: list[dict[str, Any]] = []
        self._height = sum(heights.values()) + _GAP * (len(heights) - 1) + _LEGEND
        self._layout: dict[str, Any] = {"annotations": [], "meta": {}}
        times, top = trace.curves["time"], self._height
        span = [times[0, 0], max(times[-1, 2], times[0, 0] + 1e-3)]
        common = {"zeroline": False, "gridcolor": "#ebf0f8", "ticklabelstandoff": 5}
        for name, row in self._axes.items():
            if name == legend_above:
                top -= _LEGEND
                place = {"x": 0, "y": (top + _TOP) / self._height, "yanchor": "bottom"}
                self._layout["legend"] = place | {"orientation": "h", "tracegroupgap": 0}
            self._layout[f"xaxis{row}"] = common | {
                "anchor": f"y{row}",
                "matches": "x" if row else None,
                "range": span,
                "ticksuffix": " s",
                "hoverformat": ".3f",
            }
            domain = [(top - heights[name]) / self._height, top / self._height]
            self._layout[f"yaxis{row}"] = common | {"anchor": f"x{row}", "domain": domain}
            self._layout[f"yaxis{row}"]["hoverformat"] = ".2f"
            top -= heights[name] + _GAP

    def title(self, panel: str, text: str, **axis: Any) -> None:
        """Name a panel, and set options of its y axis."""
        self._layout[f"yaxis{self._axes[panel]}"].update(axis)
        self._label(text, 1, f"y{self._axes[panel]} domain", 12, 2)

    def relative_range(self, panel: str, reach: float) -> None:
        """Tell the page how far a panel reaches each way in the relative view; 0 to fit it."""
        self._layout["meta"][f"yaxis{self._axes[panel]}"] = reach

    def _label(self, text: str, y: float, reference: str, size: int, shift: int) -> None:
        place = {"x": 0, "xref": "paper", "xanchor": "left", "y": y, "yref": reference}
        style = {"yanchor": "bottom", "yshift": shift, "showarrow": False, "font": {"size": size}}
        self._layout["annotations"].append({"text": text, **place, **style})

    def _add(self, panel: str, label: str, x: Array, y: Array, **options: Any) -> None:
        """One legend entry switches a label's curves in all panels. `meta` names a view."""
        entry, row = (label, options.get("meta")), self._axes[panel]
        if options.setdefault("showlegend", entry not in self._listed):
            self._listed.add(entry)
        place = {"x": _short(x), "y": _short(y), "xaxis": f"x{row}", "yaxis": f"y{row}"}
        self._curves.append(
            {"type": "scatter", "name": label, "legendgroup": label, "mode": "lines"}
            | place
            | options
        )

    def curve(
        self, panel: str, name: str, label: str, colour: str, sampled: bool = False, **options: Any
    ) -> None:
        """Through each bucket's least and greatest value, in their order in time.

        A `sampled` curve is a sensor's, which need not have a value at each tick.
        """
        if (buckets := self._trace.curves.get(name)) is None:
            return
        rising = (buckets[:, 1] <= buckets[:, 3])[:, None]
        points = np.where(rising, buckets, np.roll(buckets, 2, axis=1)).reshape(-1, 2)
        kept = np.ones(len(points), dtype=bool)
        kept[1::2] = buckets[:, 0] < buckets[:, 2]
        points = points[kept]
        if sampled:
            longest = max(_SILENCE, 3 * float(np.median(np.diff(buckets[:, 1], prepend=0))))
            points = points[~np.isnan(points[:, 0])]
            breaks = np.flatnonzero(np.diff(points[:, 1]) > longest)
            points = np.insert(points, breaks + 1, points[breaks] * (np.nan, 1), axis=0)
        line = {
            "color": colour,
            "width": options.pop("width", 1),
            "dash": options.pop("dash", None),
        }
        self._add(panel, label, points[:, 1], points[:, 0], line=line, **options)

    def band(
        self, panel: str, lower: str | None, upper: str, label: str, colour: str, **options: Any
    ) -> None:
        """A polygon around the extremes of each stretch; from zero with no `lower`."""
        curves = self._trace.curves
        if upper not in curves:
            return
        top = curves[upper][:, 2]
        bottom = curves[lower][:, 0] if lower else np.zeros(len(top))
        times = curves["time"][:, ::2][:, : min(self._trace.size, 2)]
        x: list[Array] = []
        y: list[Array] = []
        width, gap = times.shape[1], np.array([np.nan])
        for run in _runs(top):
            x += [times[run].ravel(), times[run].ravel()[::-1], gap]
            y += [top[run].repeat(width), bottom[run].repeat(width)[::-1], gap]
        style = {"fill": "toself", "fillcolor": colour, "line": {"width": 0}, "hoverinfo": "skip"}
        self._add(panel, label, np.concatenate(x), np.concatenate(y), **style, **options)
        if lower:
            # A polygon has no values to hover over, so an unseen line carries both limits.
            hover = f"{label}: %{{customdata:.2f}} to %{{y:.2f}}<extra></extra>"
            options |= {"customdata": _short(bottom), "hovertemplate": hover, "showlegend": False}
            self._add(panel, label, times[:, 0], top, line={"width": 0, "color": colour}, **options)

    def lane(self, lane: int, name: str, label: str, colour: str) -> None:
        """Bars in the timeline, from the first tick of a stretch to the next one after it."""
        curves, is_status = self._trace.curves, name.startswith("status.")
        edges = np.append(curves["time"][:, 0], curves["time"][-1, 2])
        x: list[float] = []
        for run in _runs(curves[name][:, 0]):
            x += [edges[run.start], edges[run.stop], np.nan]
        # The marks at the ends keep a single tick visible at any zoom.
        marker = {"symbol": "line-ns", "size": 7, "line": {"color": colour, "width": 1.5}}
        self._add(
            "timeline",
            label,
            np.array(x),
            np.full(len(x), lane),
            mode="lines+markers",
            line={"color": colour, "width": 10},
            marker=marker,
            showlegend=False,
            hovertemplate=f"{label}<extra></extra>",
        )
        if not is_status:
            self._label(label, lane, f"y{self._axes['timeline']}", 11, 4)

    def script(self) -> Iterator[str]:
        """JavaScript that defines plotly's `layout` and `curves`, a curve at a time."""
        layout = self._layout | {
            "height": self._height + _TOP + _BOTTOM,
            "margin": {"l": 44, "r": 8, "t": _TOP, "b": _BOTTOM, "autoexpand": False},
            "font": {"family": "system-ui, sans-serif", "size": 11, "color": INK},
            "colorway": [INK],
            "hovermode": "x unified",
        }
        yield f"const layout = {_script(layout)};\nconst curves = [\n"
        yield from (f"{_script(curve)},\n" for curve in self._curves)
        yield "];\n"
