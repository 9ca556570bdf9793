"""The report's plots: panels over one time axis. No text from a recording goes into them."""

import html
from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from czdc_ros.arrays import Array
from czdc_ros.evaluation.trace import AXES, Trace

_BLUE, _BAND, _INK, _RED = "#1f6feb", "rgba(31,111,235,0.2)", "#1f2328", "#cf222e"
_FILTERS = {"recorded": "#bc4c00", "VQF": "#1a7f37", "Madgwick": "#8250df"}
_STATUS = {"ok": "#2da44e", "degraded": "#d4a72c", "initializing": "#8c959f"}
_GAP, _LANE = 38, 20  # pixels


def _runs(values: Array) -> Iterator[slice]:
    """The stretches that are not NaN."""
    edges = np.flatnonzero(np.diff(~np.isnan(values), prepend=False, append=False))
    return (slice(start, end) for start, end in edges.reshape(-1, 2))


class _Panels:
    def __init__(self, trace: Trace, heights: dict[str, int]) -> None:
        self._trace, self._rows = trace, {name: row for row, name in enumerate(heights, 1)}
        self._listed: set[str] = set()
        self.height = sum(heights.values()) + _GAP * (len(heights) - 1)
        self.figure = make_subplots(
            rows=len(heights),
            shared_xaxes=True,
            row_heights=list(heights.values()),
            vertical_spacing=_GAP / self.height,
        )

    def axis(self, panel: str, title: str, **options: Any) -> None:
        self.figure.update_yaxes(title_text=title, row=self._rows[panel], col=1, **options)

    def _add(self, panel: str, label: str, x: Any, y: Any, **options: Any) -> None:
        """One legend entry switches a label's curves in all panels."""
        options.setdefault("showlegend", label not in self._listed)
        self._listed.add(label)
        scatter = go.Scatter(
            x=x, y=y, name=label, legendgroup=label, **{"mode": "lines", **options}
        )
        self.figure.add_trace(scatter, row=self._rows[panel], col=1)

    def curve(self, panel: str, name: str, label: str, colour: str, **options: Any) -> None:
        """Through each bucket's least and greatest value, in their order in time."""
        if (buckets := self._trace.curves.get(name)) is None:
            return
        points = buckets[:, :2]
        if self._trace.size > 1:
            rising = (buckets[:, 1] <= buckets[:, 3])[:, None]
            points = np.where(rising, buckets, np.roll(buckets, 2, axis=1)).reshape(-1, 2)
        line = {"color": colour, "width": options.pop("width", 1.2)}
        self._add(panel, label, points[:, 1], points[:, 0].astype("f4"), line=line, **options)

    def band(self, panel: str, lower: str | None, upper: str) -> None:
        """A polygon around the extremes of each guaranteed stretch; from zero with no `lower`."""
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
        style = {"fill": "toself", "fillcolor": _BAND, "line_width": 0, "hoverinfo": "skip"}
        self._add(panel, "guaranteed", np.concatenate(x), np.concatenate(y).astype("f4"), **style)

    def misses(self, panel: str) -> None:
        marker = {"symbol": "x", "size": 6, "color": _RED}
        self.curve(panel, f"{panel}.miss", "miss", _RED, mode="markers", marker=marker)

    def lane(self, lane: int, name: str, label: str, colour: str) -> None:
        """Bars from the first tick of a stretch to the next one after it."""
        curves = self._trace.curves
        edges = np.append(curves["time"][:, 0], curves["time"][-1, 2])
        x: list[float] = []
        for run in _runs(curves[name][:, 0]):
            x += [edges[run.start], edges[run.stop], np.nan]
        # The marks at the ends keep a single tick visible at any zoom.
        marker = {"symbol": "line-ns", "size": 8.5, "line": {"color": colour, "width": 1.5}}
        self._add(
            "timeline",
            label,
            np.array(x),
            np.full(len(x), lane),
            mode="lines+markers",
            line={"color": colour, "width": 12},
            marker=marker,
            showlegend=name.startswith("status."),
            hovertemplate=f"{label}, %{{x:.2f}} s<extra></extra>",
        )


def _lanes(trace: Trace) -> dict[str, tuple[str, str]]:
    """The label and colour of each curve that has a lane below the status."""
    lanes = {"missed": ("truth outside", _RED)} if "missed" in trace.curves else {}
    for name in sorted(trace.curves):
        group, _, rest = name.partition(".")
        if group == "fault":
            lanes[name] = html.escape(rest), "#9a6700"
        elif group == "outside":
            lanes[name] = f"{rest} outside", _FILTERS[rest]
    return lanes


def figure(trace: Trace) -> go.Figure:
    """Roll, pitch and yaw, the bounds, the timeline and the timing."""
    lanes = _lanes(trace)
    heights = {"timeline": _LANE * (len(lanes) + 1) + 8, **dict.fromkeys(AXES, 160)}
    heights |= {name: 120 for name in ("tilt", "heading") if f"{name}.bound" in trace.curves}
    heights |= {name: 80 for name in ("cost", "interval") if name in trace.curves}
    panels = _Panels(trace, heights)
    for axis in AXES:
        panels.band(axis, f"{axis}.lower", f"{axis}.upper")
        panels.curve(axis, f"{axis}.centre", "centre", _BLUE, width=1.8)
        panels.curve(axis, f"{axis}.truth", "truth", _INK, width=1, line_dash="dot")
        for name, colour in _FILTERS.items():
            shown = name == "recorded" or "legendonly"
            panels.curve(axis, f"{axis}.filter.{name}", name, colour, width=1, visible=shown)
        panels.misses(axis)
        panels.axis(axis, f"{axis} (°)")
    for name in ("tilt", "heading"):
        if name in heights:
            panels.band(name, None, f"{name}.bound")
            panels.curve(name, f"{name}.bound", "bound", _BLUE, showlegend=False)
            panels.curve(name, f"{name}.error", "error", _INK, width=1, showlegend=False)
            panels.misses(name)
            error = "<br>and error" * (f"{name}.error" in trace.curves)
            panels.axis(name, f"{name} bound{error} (°)", rangemode="tozero")
    for name, title in (("cost", "time for a<br>tick (µs)"), ("interval", "between<br>ticks (ms)")):
        if name in heights:
            panels.curve(name, name, name, "#57606a", width=1, showlegend=False)
            panels.axis(name, title, rangemode="tozero")
    for status, colour in _STATUS.items():
        if f"status.{status}" in trace.curves:
            panels.lane(0, f"status.{status}", status, colour)
    for lane, (name, (label, colour)) in enumerate(lanes.items(), 1):
        panels.lane(lane, name, label, colour)
    panels.axis(
        "timeline",
        "",
        tickvals=list(range(len(lanes) + 1)),
        ticktext=["status", *(label for label, _ in lanes.values())],
        range=[len(lanes) + 0.6, -0.6],
        fixedrange=True,
    )
    plot = panels.figure
    times = trace.curves["time"]
    span = [times[0, 0], max(times[-1, 2], times[0, 0] + 1e-3)]
    plot.update_xaxes(showticklabels=True, ticksuffix=" s", range=span, hoverformat=".3f")
    plot.update_xaxes(zeroline=False, ticklabelstandoff=5)
    plot.update_yaxes(zeroline=False, hoverformat=".2f", automargin=True, title_font_size=12)
    plot.update_yaxes(ticklabelstandoff=6)
    plot.update_layout(
        template="plotly_white",
        height=panels.height + 90,
        margin={"l": 70, "r": 10, "t": 60, "b": 30},
        font={"family": "system-ui, sans-serif", "size": 11, "color": _INK},
        legend={"orientation": "h", "x": 0, "y": 1.005, "yanchor": "bottom", "font_size": 12},
        hovermode="x",
    )
    return plot
