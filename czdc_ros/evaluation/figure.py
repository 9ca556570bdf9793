"""The report's plots. No text from a recording goes into them."""

import html
from typing import Any

import numpy as np

from czdc_ros.evaluation.panels import INK, RED, Panels
from czdc_ros.evaluation.trace import AXES, VIEWS, Trace

# Red is kept for a miss, and green for the banner of a run that went well.
_BLUE, _AMBER, _ORANGE, _PURPLE = "#1f6feb", "#bf8700", "#d4690f", "#8250df"
_GREY, _PALE = "#57606a", "#afb8c1"
_BAND, _TOLERATED = "rgba(31,111,235,0.2)", "rgba(140,149,159,0.3)"
_FILTERS = {"recorded": _ORANGE, "VQF": "#bf3989", "Madgwick": _PURPLE}
_STATUS = {"ok": _BLUE, "degraded": _AMBER, "initializing": _PALE}
_XYZ = {"x": _ORANGE, "y": _PURPLE, "z": _BLUE}
_ENU = ("east", "north", "up")
_SENSORS = {
    "rate": ("gyro (rad/s)", _XYZ),
    "acceleration": ("accelerometer (m/s²)", _XYZ),
    "velocity": ("velocity (m/s)", _XYZ),
    "gnss_velocity": ("GNSS velocity (m/s)", _ENU),
    "fix": ("GNSS from first fix (m)", _ENU),
    "field": ("magnetometer (µT)", _XYZ),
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
        panels.curve(axis, f"{name}.left_out", "truth left out", _PALE, dash="dot", **both)
        for other, colour in _FILTERS.items():
            visible = shown and (other == "recorded" or "legendonly")
            panels.curve(axis, f"{name}.filter.{other}", other, colour, meta=view, visible=visible)
        panels.curve(axis, f"{name}.miss", "miss", RED, **_MISS, **both)
    panels.title(axis, f"{axis} (°)")
    # Near gimbal lock the band spans the circle for a moment, which must not set the scale.
    banded = f"{name}.upper" in trace.curves
    panels.relative_range(axis, _reach(trace, f"{name}.upper", f"{name}.miss", 2) if banded else 0)


def _reach(trace: Trace, bound: str, miss: str, factor: float) -> float:
    """How far a panel must reach to show every miss, and a bound up to a multiple of the usual."""
    bounds = trace.curves[bound][:, 2]
    usual = min(np.nanmax(bounds), factor * np.nanquantile(bounds, 0.7))
    misses = np.abs(trace.curves.get(miss, np.zeros((1, 4)))[:, ::2])
    return 1.1 * float(max(usual, np.nanmax(misses), 0.01))


def _bound(panels: Panels, trace: Trace, name: str) -> None:
    panels.band(name, None, f"{name}.bound", "guaranteed", _BAND, showlegend=False)
    panels.curve(name, f"{name}.bound", "bound", _BLUE, width=1.2, showlegend=False)
    panels.curve(name, f"{name}.error", "error", INK, showlegend=False)
    panels.curve(name, f"{name}.miss", "miss", RED, showlegend=False, **_MISS)
    key = _key({"the centre's error": INK}) * (f"{name}.error" in trace.curves)
    key += f'  <span style="color:{RED}">&#215; miss</span>' * (f"{name}.miss" in trace.curves)
    none = ": none" * (f"{name}.bound" not in trace.curves)
    # Neither a wide start nor the error while there is no bound may set the scale.
    span = None if none else [0, _reach(trace, f"{name}.bound", f"{name}.miss", 3)]
    panels.title(name, f"{name} bound (°){none}{key}", rangemode="tozero", range=span)


def figure(trace: Trace) -> Panels:
    """The bounds, the timeline and the angles, then what those came from, and the timing."""
    lanes, curves = _lanes(trace), trace.curves
    bounds = [
        name for name in ("tilt", "heading") if {f"{name}.bound", f"{name}.error"} & {*curves}
    ]
    sensors = [name for name in _SENSORS if any(f"{name}.{axis}" in curves for axis in _XYZ)]
    field = [name for name in _FIELD if f"{name}.value" in curves]
    timing = [name for name in _TIMING if name in curves]
    heights = dict.fromkeys(bounds, 130) | {"timeline": _LANE * len(lanes) + 21}
    heights |= dict.fromkeys(AXES, 150)
    used = "allowance" in curves and bool(np.nanmax(curves["allowance"][:, 2]))
    heights |= dict.fromkeys(["allowance"] * used + sensors + field, 110)
    panels = Panels(trace, heights | dict.fromkeys(timing, 70), legend_above=AXES[0])
    _timeline(panels, trace, lanes)
    for axis in AXES:
        _angle(panels, trace, axis)
    for name in bounds:
        _bound(panels, trace, name)
    if used:
        panels.curve("allowance", "allowance", "in use", "#9a6700", showlegend=False)
        panels.title("allowance", "allowed error proven in use (%)", range=[0, 102])
    for name in sensors:
        title, axes = _SENSORS[name]
        colours = dict(zip(axes, _XYZ.values(), strict=True))
        for axis, (label, colour) in zip(_XYZ, colours.items(), strict=True):
            panels.curve(name, f"{name}.{axis}", label, colour, sampled=True, showlegend=False)
        panels.title(name, title + _key(colours))
    for name in field:
        limits = f"{name}.lower", f"{name}.upper"
        panels.band(name, *limits, "tolerated", _TOLERATED, showlegend=False)
        panels.curve(name, f"{name}.value", name, INK, showlegend=False)
        panels.title(name, _FIELD[name] + _key({"tolerated": _PALE}))
    for name in timing:
        panels.curve(name, name, name, _GREY, showlegend=False)
        panels.title(name, _TIMING[name], rangemode="tozero")
    return panels
