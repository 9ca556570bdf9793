"""The report's plots. No text from a recording goes into them."""

import html
from typing import Any

import numpy as np

from czdc_ros.evaluation.panels import INK, RED, Panels
from czdc_ros.evaluation.trace import AXES, VIEWS, Trace

_BLUE, _BAND, _TOLERATED, _GREY = (
    "#1f6feb",
    "rgba(31,111,235,0.2)",
    "rgba(45,164,78,0.2)",
    "#57606a",
)
_FILTERS = {"recorded": "#bc4c00", "VQF": "#1a7f37", "Madgwick": "#8250df"}
_STATUS = {"ok": "#2da44e", "degraded": "#bf8700", "initializing": "#8c959f"}
_XYZ = {"x": "#d1242f", "y": "#1a7f37", "z": "#0969da"}
_SENSORS = {
    "rate": "gyro (rad/s)",
    "acceleration": "accelerometer (m/s²)",
    "velocity": "velocity (m/s)",
    "field": "magnetometer (µT)",
}
_FIELD = {"strength": "field strength (µT)", "dip": "field dip (°)"}
_TIMING = {"cost": "time for a tick (µs)", "interval": "time between ticks (ms)"}
_LANE = 30  # pixels
_MISS: dict[str, Any] = {"mode": "markers", "marker": {"symbol": "x", "size": 6, "color": RED}}


def _key(colours: dict[str, str]) -> str:
    """A legend to follow a title."""
    return "".join(
        f'  <span style="color:{c}">&#9632; {name}</span>' for name, c in colours.items()
    )


def _lanes(trace: Trace) -> dict[str, tuple[str, str]]:
    """The label and colour of each curve that has a lane below the status."""
    lanes = {"missed": ("truth outside", RED)} if "missed" in trace.curves else {}
    for name in sorted(trace.curves):
        group, _, rest = name.partition(".")
        if group == "fault":
            lanes[name] = html.escape(rest), "#9a6700"
        elif group == "outside":
            lanes[name] = f"{rest} outside", _FILTERS[rest]
    return lanes


def _timeline(panels: Panels, trace: Trace, lanes: dict[str, tuple[str, str]]) -> None:
    for status, colour in _STATUS.items():
        if f"status.{status}" in trace.curves:
            panels.lane(0, f"status.{status}", status, colour)
    for lane, (name, (label, colour)) in enumerate(lanes.items(), 1):
        panels.lane(lane, name, label, colour)
    span = [len(lanes) + 0.4, -0.3]
    panels.title("timeline", f"status{_key(_STATUS)}", visible=False, range=span, fixedrange=True)


def _angle(panels: Panels, trace: Trace, axis: str) -> None:
    """Each view has its own curves, of which the page shows one set."""
    for view, prefix in VIEWS.items():
        name, shown = f"{prefix}{axis}", not prefix
        both: dict[str, Any] = {"meta": view, "visible": shown}
        panels.band(axis, f"{name}.lower", f"{name}.upper", "guaranteed", _BAND, **both)
        panels.curve(axis, f"{name}.centre", "centre", _BLUE, width=1.8, **both)
        panels.curve(axis, f"{name}.truth", "truth", INK, dash="dot", **both)
        for other, colour in _FILTERS.items():
            visible = shown and (other == "recorded" or "legendonly")
            panels.curve(axis, f"{name}.filter.{other}", other, colour, meta=view, visible=visible)
        panels.curve(axis, f"{name}.miss", "miss", RED, **_MISS, **both)
    panels.title(axis, f"{axis} (°)")
    if (band := trace.curves.get(f"{name}.upper")) is not None:
        # Near gimbal lock the band spans the circle for a moment, which must not set the scale.
        reach = min(np.nanmax(band[:, 2]), 2 * np.nanquantile(band[:, 2], 0.8))
        misses = np.abs(trace.curves.get(f"{name}.miss", np.zeros((1, 4)))[:, ::2])
        panels.relative_range(axis, 1.1 * float(max(reach, np.nanmax(misses), 0.01)))


def _bound(panels: Panels, trace: Trace, name: str) -> None:
    panels.band(name, None, f"{name}.bound", "guaranteed", _BAND, showlegend=False)
    panels.curve(name, f"{name}.bound", "bound", _BLUE, width=1.2, showlegend=False)
    panels.curve(name, f"{name}.error", "error", INK, showlegend=False)
    panels.curve(name, f"{name}.miss", "miss", RED, showlegend=False, **_MISS)
    key = _key({"the centre's error": INK}) * (f"{name}.error" in trace.curves)
    panels.title(name, f"{name} bound (°){key}", rangemode="tozero")


def figure(trace: Trace) -> Panels:
    """The timeline, the angles and their bounds, then what those came from, and the timing."""
    lanes, curves = _lanes(trace), trace.curves
    bounds = [name for name in ("tilt", "heading") if f"{name}.bound" in curves]
    sensors = [name for name in _SENSORS if any(f"{name}.{axis}" in curves for axis in _XYZ)]
    field = [name for name in _FIELD if f"{name}.value" in curves]
    timing = [name for name in _TIMING if name in curves]
    heights = {"timeline": _LANE * len(lanes) + 21, **dict.fromkeys(AXES, 150)}
    used = "allowance" in curves and bool(np.nanmax(curves["allowance"][:, 2]))
    heights |= dict.fromkeys(bounds + ["allowance"] * used, 110)
    heights |= dict.fromkeys(sensors + field, 110) | dict.fromkeys(timing, 70)
    panels = Panels(trace, heights)
    _timeline(panels, trace, lanes)
    for axis in AXES:
        _angle(panels, trace, axis)
    for name in bounds:
        _bound(panels, trace, name)
    if used:
        panels.curve("allowance", "allowance", "in use", "#9a6700", showlegend=False)
        panels.title("allowance", "allowed error proven in use (%)", range=[0, 102])
    for name in sensors:
        for axis, colour in _XYZ.items():
            panels.curve(name, f"{name}.{axis}", axis, colour, sampled=True, showlegend=False)
        panels.title(name, _SENSORS[name] + _key(_XYZ))
    for name in field:
        limits = f"{name}.lower", f"{name}.upper"
        panels.band(name, *limits, "tolerated", _TOLERATED, showlegend=False)
        panels.curve(name, f"{name}.value", name, INK, showlegend=False)
        panels.title(name, _FIELD[name] + _key({"tolerated": _STATUS["ok"]}))
    for name in timing:
        panels.curve(name, name, name, _GREY, showlegend=False)
        panels.title(name, _TIMING[name], rangemode="tozero")
    return panels
