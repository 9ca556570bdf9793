"""A summary in words and tables, for the terminal and the report alike."""

import math
from collections.abc import Sequence

from czdc_ros.evaluation.results import (
    ERROR,
    HELD,
    REST,
    UNCHECKED,
    USEFUL_TILT,
    FaultRecord,
    Results,
)
from czdc_ros.support.tables import aligned

Table = list[list[str]]  # the first row is the header

_SPANS_SHOWN = 4
_OUTCOMES = {HELD: "PASS", UNCHECKED: "UNCHECKED", ERROR: "ERROR"}
_REFERENCES = {
    "magnetic": "from magnetic north",
    "gnss": "from true north",
    "start": "relative to the start; other orientations are turned to agree at their first tick",
    "given": "from the given reference vectors",
}


def number(value: float, unit: str = "", digits: int = 2) -> str:
    """A dash for NaN."""
    return "-" if math.isnan(value) else f"{value:.{digits}f}{unit}"


def percent(share: float) -> str:
    """Never rounded to none or all."""
    return number(min(max(100 * share, 0.1), 99.9) if 0 < share < 1 else 100 * share, "%", 1)


def outcome(summary: Results) -> str:
    """The verdict in one word."""
    return _OUTCOMES.get(summary.verdict, "FAIL")


def facts(summary: Results) -> list[tuple[str, str]]:
    """Labelled lines about the run as a whole."""
    lines = [("ticks", f"{summary.ticks} in {summary.duration:.1f} s")]
    if summary.guaranteed_share > 0:
        shares = f"{percent(summary.guaranteed_share)} of ticks"
        since = f"from {summary.first_guarantee:.1f} s; status ok on {percent(summary.ok_share)}"
        useful = f"{percent(summary.useful_share)} of ticks have a tilt bound"
        references = (_REFERENCES.get(name, name) for name in summary.heading_references)
        lines += [
            ("guaranteed", f"{shares}, {since}"),
            ("useful", f"{useful} of at most {USEFUL_TILT:g} deg"),
            ("heading", ", or ".join(references)),
        ]
    if not math.isnan(summary.allowance_used_max):
        most, usual = map(percent, (summary.allowance_used_max, summary.allowance_used_median))
        lines.append(
            ("allowance", f"up to {most} of the allowed error proven in use, median {usual}")
        )
    if summary.scored_ticks:
        hull = f"outside the quaternion hull on {summary.hull_misses}"
        lines.append(("truth", f"scored on {summary.scored_ticks} ticks, {hull}"))
    if timing := summary.timing:
        slow = f"99% within {timing.tick_p99_us:.0f} us"
        lines.append(
            ("estimator", f"{timing.tick_median_us:.0f} us a tick (median wall time), {slow}")
        )
    return lines


def bounds_table(summary: Results) -> Table:
    """Empty without a guarantee, and with no columns for errors without truth."""
    if not summary.guaranteed_share > 0:
        return []
    rows = [["deg", "median bound", "largest bound", "RMS error", "misses"]]
    for name, score in summary.angles.items():
        values = map(number, (score.bound_median, score.bound_max, score.rms))
        rows.append([name, *values, str(score.misses)])
    return rows if summary.scored_ticks else [row[:3] for row in rows]


def budget_table(summary: Results, angle: str = "tilt") -> Table:
    """The parts of the median bound of the tilt or the heading, the largest first."""
    budget = summary.budget if angle == "tilt" else summary.heading_budget
    whole = sum(budget.values())
    names = ("the rest, from no one limit" if name == REST else name for name in budget)
    parts = zip(names, budget.values(), strict=True)
    rows = [[name, number(part), percent(part / whole)] for name, part in parts]
    return [[f"{angle} bound from", "deg", "share"], *rows] if rows else []


def comparison_table(summary: Results, unit: str = " deg") -> Table:
    """Errors are against the truth, or else against the centre."""
    if not summary.comparisons:
        return []
    errors = ["tilt RMS", "heading RMS", "angle RMS"]
    differences = ["tilt from centre, RMS", "heading, mean"]
    rows = [["filter", "outside the set", "in tilt alone"]]
    rows[0] += errors if summary.scored_ticks else differences
    own = [score.rms for score in summary.angles.values()] if summary.scored_ticks else [0.0, 0.0]
    rows.append(["czdc centre", "-", "-", *(number(value, unit) for value in own)])
    for other in summary.comparisons:
        outside = f"{other.outside_seconds:.1f} s, {percent(other.outside_share)}"
        values = (
            [other.tilt_rms, other.heading_rms, other.angle_rms]
            if summary.scored_ticks
            else [other.tilt_from_centre_rms, other.heading_from_centre_mean]
        )
        row = [other.name, outside, percent(other.tilt_outside_share)]
        rows.append(row + [number(value, unit) for value in values])
    return rows


def when(fault: FaultRecord) -> str:
    """The first spans of a fault, and its totals."""
    spans = ", ".join(f"{start:.1f}-{end:.1f} s" for start, end in fault.spans[:_SPANS_SHOWN])
    more = " and later" * (len(fault.spans) > _SPANS_SHOWN)
    totals = f" ({fault.count} times, {fault.seconds:.1f} s in all)" * (fault.count > 1)
    return f"{spans}{more}{totals}"


def printable(text: str) -> str:
    """Names come from files, and a control character in one would command the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _indented(table: Table) -> list[str]:
    return [f"  {line}" for line in aligned(table)]


def as_text(summary: Results) -> str:
    """The verdict and the next step come last, where a terminal leaves them in view."""
    faults = [
        line
        for fault in summary.faults
        for line in (f"  {fault.sensor}.{fault.kind} at {when(fault)}", f"    {fault.message}")
    ]
    paragraphs = [
        [f"Likeliest cause: {summary.cause}"] * bool(summary.cause),
        [summary.name, *(f"  {label:<11} {text}" for label, text in facts(summary))],
        _indented(bounds_table(summary)),
        _indented(budget_table(summary)),
        _indented(budget_table(summary, "heading")),
        _indented(comparison_table(summary)),
        faults,
        [f"  note: {note}" for note in summary.notes],
        [f"{outcome(summary)}: {summary.message}"],
        ["Try next:", f"  {summary.next_command}"] * bool(summary.next_command),
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in paragraphs if lines)


def as_table(summaries: Sequence[Results]) -> str:
    """A row for each recording, then the reason for each that did not pass."""
    header = "recording verdict ticks guaranteed useful tilt heading misses faults"
    rows, reasons = [header.split()], []
    for summary in summaries:
        name = printable(summary.name)
        kind = summary.verdict * (summary.verdict not in (ERROR, UNCHECKED))
        rows.append(
            [
                name,
                f"{outcome(summary)} {kind}",
                str(summary.ticks),
                percent(summary.guaranteed_share),
                percent(summary.useful_share),
                *(number(summary.angles[a].bound_median, " deg", 1) for a in ("tilt", "heading")),
                str(summary.missed_ticks) if summary.scored_ticks else "-",
                str(len(summary.faults)),
            ]
        )
        reasons += [f"note: {name}: {printable(note)}" for note in summary.notes]
    for summary in summaries:
        if not summary.passed:
            named = f"{summary.name}: " in summary.message
            text = summary.message if named else f"{summary.name}: {summary.message}"
            reasons.append(f"{outcome(summary)}: {printable(text)}")
        if summary.next_command:
            cause = f"{summary.name}: {summary.cause}; " * bool(summary.cause)
            reasons += [printable(f"{cause}try next:"), printable(f"  {summary.next_command}")]
    verdicts = [summary.verdict for summary in summaries]
    total = f"{verdicts.count(HELD)} of {len(summaries)} recordings passed"
    if unchecked := verdicts.count(UNCHECKED):
        total += f", and {unchecked} had bounds but no truth to check them with"
    return "\n".join([*aligned(rows, left=2), "", *reasons, total])
