"""One offline HTML page about a replay."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

from plotly.offline import get_plotlyjs

from czdc_ros.attitude import AttitudeConfig
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.evaluation import wording
from czdc_ros.evaluation.figure import figure
from czdc_ros.evaluation.outputs import REPORT_HEAD
from czdc_ros.evaluation.summary import Summary
from czdc_ros.evaluation.trace import Trace
from czdc_ros.recordings import ReadOptions
from czdc_ros.support.files import PathLike, output_path

_FROM_PARAMETERS = ("use_gnss", "spare", "drop_repeats")  # reading options that no flag sets
_CONTROLS = """<div id="controls">
<label><input type="checkbox" id="relative" autocomplete="off">
angles relative to the centre</label>
<label><input type="checkbox" id="zoom"> zoom</label>
<button id="whole">all</button></div>"""


def _text(text: str) -> str:
    """Every text in the page passes through here, and so stays text."""
    return escape(wording.printable(text))


def _table(rows: wording.Table, kind: str = "words", header: bool = True) -> str:
    lines = []
    for number, row in enumerate(rows):
        tag = "th" if header and not number else "td"
        lines.append("<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}> " for cell in row) + "</tr>")
    return f'<table class="{kind}">{"".join(lines)}</table>' if len(rows) > header else ""


def _asset(suffix: str) -> str:
    return Path(__file__).resolve().with_name(f"report.{suffix}").read_text(encoding="utf-8")


def _banner(summary: Summary) -> str:
    """Green only if the truth stayed inside and nothing is left to mend."""
    tone = summary.verdict
    if summary.passed and (summary.cause or summary.next_command):
        tone = "mendable"
    title, cause = summary.message, summary.cause
    if cause and title.endswith(f": {cause}"):
        title = title.removesuffix(f": {cause}")
    # A line breaks between a command's words, and not at the dashes of a flag.
    command = " ".join(f"<span>{_text(word)}</span>" for word in summary.next_command.split(" "))
    lines = [
        f"<h1>{wording.outcome(summary)}: {_text(title)}</h1><p>{_text(summary.name)}</p>",
        f'<p id="cause"><strong>Likeliest cause:</strong> {_text(cause)}</p>'
        * (cause not in ("", title)),
        f'<p id="next"><strong>Try next:</strong> <code>{command}</code></p>'
        * bool(summary.next_command),
    ]
    return f'<header class="{_text(tone)}">{"".join(lines)}</header>'


def _glance(summary: Summary) -> str:
    """The main figures in one line, and the way past the plots to the rest."""
    tilt, heading = (summary.angles[name].bound_median for name in ("tilt", "heading"))
    figures = (
        f"Median bounds: tilt {tilt:.1f}°, heading {heading:.1f}°, on"
        f" {wording.percent(summary.guaranteed_share)} of ticks. "
    ) * (summary.guaranteed_share > 0)
    links = {
        "run": "figures",
        "faults": "faults" * bool(summary.faults),
        "notes": "notes" * bool(summary.notes),
        "parameters": "parameters",
    }
    anchors = (f'<a href="#{name}">{text}</a>' for name, text in links.items() if text)
    return f"<nav>{figures}Below the plots: {', '.join(anchors)}.</nav>"


def _budget(summary: Summary, angle: str) -> str:
    """Each row's share is also drawn as a bar."""
    rows = wording.budget_table(summary, angle)
    head, *parts = _table(rows, "numbers shares").split("<tr><td>")
    bars = (f'<tr style="--share: {row[-1]}"><td>' for row in rows[1:])
    return head + "".join(bar + part for bar, part in zip(bars, parts, strict=True))


def _section(name: str, title: str, body: str) -> str:
    return f'<section id="{name}"><h2>{title}</h2>{body}</section>' if body else ""


def _plots(trace: Trace) -> Iterator[str]:
    if not len(trace.curves["time"]):
        return
    hint = (
        "Drag to zoom, press “all” for every peak, point at a band for its ends, and click the"
        " legend to show a filter."
    )
    if trace.size > 1:
        hint += f" Each {trace.size} ticks are drawn by their extremes."
    yield f'<section id="plots">{_CONTROLS}<script>'
    yield get_plotlyjs()
    yield '</script><div id="plot"></div><script>'
    yield from figure(trace).script()
    yield f'{_asset("js")}</script><p class="quiet">{hint}</p></section>'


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
        if name in _FROM_PARAMETERS:
            continue
        if name == "truth_uncertainty":
            reading.append([name, f"{math.degrees(given):g} deg"])
        elif name == "use_velocity":  # commands and programs differ in their default
            reading += [[name, "false"]] * (not given and config.measurement == "inertial")
        elif given != defaults[name] or name == "truth_timing_uncertainty":
            unit = " Hz" if name.endswith("rate") else " s"
            reading.append([name, _shown(given) + unit * isinstance(given, float)])
    every = _table(rows, "words list")
    return (
        (_table(changed, "words list") or '<p class="quiet">Every parameter has its default.</p>')
        + f"<details><summary>All {len(rows) - 1} parameters</summary>{every}</details>"
        + _table(reading)
    )


def _page(
    summary: Summary, trace: Trace, config: AttitudeConfig, options: ReadOptions
) -> Iterator[str]:
    """In pieces, as each copy of the whole would take tens of MB."""
    outcome, name = wording.outcome(summary), _text(summary.name)
    facts = _table([list(fact) for fact in wording.facts(summary)], header=False)
    bounds = _table(wording.bounds_table(summary), "numbers")
    others = _table(wording.comparison_table(summary, "°"), "numbers")
    faults = [["fault", "when", "why"]]
    faults += [[f"{f.sensor}.{f.kind}", wording.when(f), f.message] for f in summary.faults]
    notes = "".join(f"<li>{_text(note)}</li>" for note in summary.notes)
    yield f"""{REPORT_HEAD}<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{outcome}: {name}</title><style>{_asset("css")}</style></head><body>
{_banner(summary)}{_glance(summary)}
"""
    yield from _plots(trace)
    yield f"""<div class="columns">
{_section("run", "Run", facts)}{_section("bounds", "Bounds", bounds)}
{_section("budget", "Error budget of the tilt", _budget(summary, "tilt"))}
{_section("heading-budget", "Error budget of the heading", _budget(summary, "heading"))}
{_section("filters", "Beside other filters", others)}</div>
{_section("notes", "Notes", notes and f"<ul>{notes}</ul>")}
{_section("faults", "Faults", _table(faults, "words list"))}
"""
    yield _section("parameters", "Parameters", _parameters(config, options))
    yield "\n</body></html>\n"


def write_report(
    path: PathLike,
    summary: Summary,
    trace: Trace,
    config: AttitudeConfig,
    options: ReadOptions,
    inputs: Iterable[PathLike] = (),
) -> None:
    """Write the page whole or not at all, and never over one of `inputs`."""
    with output_path(path, inputs) as draft, draft.open("w", encoding="utf-8") as file:
        file.writelines(_page(summary, trace, config, options))
