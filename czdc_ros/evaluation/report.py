"""One offline HTML page about a replay."""

import dataclasses
import math
from collections.abc import Iterable
from html import escape

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.evaluation import wording
from czdc_ros.evaluation.figure import figure
from czdc_ros.evaluation.outputs import REPORT_HEAD
from czdc_ros.evaluation.summary import Summary
from czdc_ros.evaluation.trace import Trace
from czdc_ros.files import PathLike, output_path
from czdc_ros.recordings import ReadOptions

_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1f2328; background: #fff;
  max-width: 1200px; margin: 0 auto; padding: 20px; }
header { border-left: 6px solid #cf222e; background: #ffebe9; padding: 12px 18px; }
header.passed { border-color: #1a7f37; background: #dafbe1; }
header.unchecked { border-color: #1f6feb; background: #ddf4ff; }
h1 { font-size: 20px; margin: 0; }
h2 { font-size: 16px; margin: 24px 0 6px; }
header p { margin: 2px 0 0; }
header, li, .words td:last-child { overflow-wrap: anywhere; }
.columns { display: flex; flex-wrap: wrap; gap: 0 48px; }
.columns > section { flex: 1 1 480px; min-width: 0; }
section { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: 3px 14px 3px 0;
  border-bottom: 1px solid #eaeef2; }
th, .quiet { color: #57606a; font-weight: normal; }
.numbers :is(th, td):not(:first-child) { text-align: right; }
td:first-child { white-space: nowrap; }
#faults td:nth-child(2) { min-width: 7em; }
p.quiet { margin: 6px 0; }
summary { cursor: pointer; margin: 8px 0; }
"""


def _text(text: str) -> str:
    """Every text in the page passes through here, and so stays text."""
    return escape(wording.printable(text))


def _table(rows: wording.Table, kind: str = "words", header: bool = True) -> str:
    lines = []
    for number, row in enumerate(rows):
        tag = "th" if header and not number else "td"
        lines.append("<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in row) + "</tr>")
    return f'<table class="{kind}">{"".join(lines)}</table>' if len(rows) > header else ""


def _section(name: str, title: str, body: str) -> str:
    return f'<section id="{name}"><h2>{title}</h2>{body}</section>' if body else ""


def _plots(trace: Trace) -> str:
    if not len(trace.curves["time"]):
        return ""
    hint = "Drag to zoom, double-click to return, and click the legend to show a filter."
    if trace.size > 1:
        hint += f" Each {trace.size} ticks are drawn by their extremes."
    # No button may send the data anywhere.
    buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]]
    options = {"displaylogo": False, "responsive": True, "modeBarButtons": buttons}
    plot = figure(trace)
    markup = plot.to_html(
        full_html=False,
        include_plotlyjs=True,
        div_id="plot",
        config=options,
        default_height=f"{plot.layout.height}px",
    )
    return f'<p class="quiet">{hint}</p>{markup}'


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return str(list(value) if isinstance(value, tuple) else value)


def _parameters(config: AttitudeConfig, options: ReadOptions) -> str:
    header = ["parameter", "value", "unit", "meaning"]
    rows, changed = [header], [header]
    for name, value in config.values().items():
        declared = PARAMETERS[name]
        rows.append([name, _shown(value), declared.unit, declared.description])
        if value != declared.default:
            changed.append(rows[-1])
    defaults = dataclasses.asdict(ReadOptions())
    reading = [["reading option", "value"]]
    for name, given in dataclasses.asdict(options).items():
        if name == "truth_uncertainty":
            reading.append([name, f"{math.degrees(given):g} deg"])
        elif given != defaults[name] or name == "truth_timing_uncertainty":
            reading.append([name, _shown(given) + " s" * isinstance(given, float)])
    return (
        (_table(changed) or '<p class="quiet">Every parameter has its default.</p>')
        + f"<details><summary>All {len(rows) - 1} parameters</summary>{_table(rows)}</details>"
        + _table(reading)
    )


def _page(summary: Summary, trace: Trace, config: AttitudeConfig, options: ReadOptions) -> str:
    outcome, name = wording.outcome(summary), _text(summary.name)
    colour = ("passed" if summary.scored_ticks else "unchecked") if summary.passed else "failed"
    facts = _table([list(fact) for fact in wording.facts(summary)], header=False)
    bounds = _table(wording.bounds_table(summary), "numbers")
    others = _table(wording.comparison_table(summary), "numbers")
    faults = [["fault", "when", "why"]]
    faults += [[f"{f.sensor}.{f.kind}", wording.when(f), f.message] for f in summary.faults]
    notes = "".join(f"<li>{_text(note)}</li>" for note in summary.notes)
    return f"""{REPORT_HEAD}<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{outcome}: {name}</title><style>{_STYLE}</style></head><body>
<header class="{colour}"><h1>{outcome}: {_text(summary.message)}</h1><p>{name}</p></header>
<div class="columns">{_section("run", "Run", facts)}{_section("bounds", "Bounds", bounds)}</div>
{_section("notes", "Notes", notes and f"<ul>{notes}</ul>")}
{_section("faults", "Faults", _table(faults))}
{_section("filters", "Other filters", others)}
{_section("plots", "Over time", _plots(trace))}
{_section("parameters", "Parameters", _parameters(config, options))}
</body></html>
"""


def write_report(
    path: PathLike,
    summary: Summary,
    trace: Trace,
    config: AttitudeConfig,
    options: ReadOptions,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write the page whole or not at all, and never over one of `inputs`."""
    page = _page(summary, trace, config, options)
    with output_path(path, inputs) as draft:
        draft.write_text(page, encoding="utf-8")
