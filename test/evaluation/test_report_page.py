"""The report, as text and in a real browser."""

import colorsys
import html
import math
import os
import re
import shutil

import pytest

from czdc_ros.attitude import AttitudeConfig, Estimate
from czdc_ros.attitude.geometry import _rotation as rot
from czdc_ros.evaluation import evaluate
from czdc_ros.evaluation.evaluator import Evaluator
from czdc_ros.evaluation.replay import estimates
from czdc_ros.evaluation.report import write_report
from czdc_ros.evaluation.summary import Summary
from czdc_ros.evaluation.trace import Trace
from czdc_ros.recordings import ReadOptions, Sample, Scenario, simulate

NAME = """</title></script><img src=x onerror="document.title='ran'"><b>&amp;'"""
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A run with a magnet, and a truth that is tilted for half a second."""
    path = tmp_path_factory.mktemp("report") / "report.html"
    tilt = rot.about((1.0, 0.0, 0.0), 0.4)
    scenario = Scenario(
        duration=10,
        imu_rate=100,
        magnet=(4e-5, 0, 3e-5),
        magnet_from=8,
        velocity_rate=10,
        gnss_rate=5,
    )
    samples = [
        s._replace(
            truth=rot.multiply(tilt, s.truth) if 600 <= k < 650 else s.truth, recorded=s.truth
        )
        for k, s in enumerate(simulate(scenario))
    ]
    config = AttitudeConfig(fixed_frame=NAME)
    return path, evaluate(samples, estimates(samples, config), NAME, config, path)


@pytest.fixture(scope="module")
def page(report):
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    names = os.getenv("CZDC_TEST_BROWSER", ""), "chromium", "chromium-browser", "google-chrome"
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium is on PATH or in CZDC_TEST_BROWSER")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=OFFLINE)
        page = browser.new_page(viewport={"width": 1200, "height": 2400}, offline=True)
        page.problems, page.fetched = [], []
        page.on("pageerror", lambda error: page.problems.append(error))
        page.on("console", lambda line: line.type == "error" and page.problems.append(line.text))
        page.on("request", lambda request: page.fetched.append(request.url))
        page.goto(report[0].as_uri())
        page.wait_for_selector("#plot .scatterlayer .trace", state="attached")
        yield page
        browser.close()


def test_names_are_escaped_in_the_file(report):
    text = report[0].read_text(encoding="utf-8")
    assert "<img src=x" not in text
    assert "&lt;img src=x" in text


@pytest.mark.parametrize("seconds", [None, 0, 1])
def test_a_run_without_a_guarantee_has_a_report(tmp_path, seconds):
    samples = [] if seconds is None else list(simulate(Scenario(duration=seconds)))
    evaluate(samples, estimates(samples), report=tmp_path / "report.html")
    assert "<h1>FAIL: no guarantee" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_page_draws_offline_with_the_verdict_first(page, report):
    path, summary = report
    assert page.problems == []
    assert page.fetched == [path.as_uri()]
    assert page.inner_text("body").startswith(f"FAIL: {summary.message}")
    drawn = page.text_content("#plot")
    for label in ("roll", "pitch", "yaw", "tilt bound", "heading bound", "truth outside", "mag."):
        assert label in drawn
    for label in (
        "gyro",
        "accelerometer",
        "magnetometer",
        "velocity",
        "GNSS velocity",
        "first fix",
    ):
        assert f"{label} (" in drawn
    assert page.locator("#plot .scatterlayer .js-fill").count() == 5
    assert summary.faults[0].message in page.inner_text("#faults")
    assert all(
        name in page.inner_text("#filters") for name in ("centre", "recorded", "VQF", "Madgwick")
    )


def test_names_stay_text(page):
    assert page.title() == f"FAIL: {NAME}"
    assert page.locator("header p").first.inner_text() == NAME
    assert NAME in page.inner_text("#parameters")
    assert page.locator("img, b").count() == 0


def test_the_truth_is_drawn_outside_the_tilt_bound_just_where_it_missed(page, report):
    bound, error, miss = (
        page.evaluate(
            "name => Array.from(plot._fullData.find(t => t.name == name && t.yaxis == 'y').y)",
            name,
        )
        for name in ("bound", "error", "miss")
    )
    outside = [e > b for e, b in zip(error, bound, strict=True)]
    assert sum(outside) == report[1].missed_ticks > 0
    assert outside == [value > 0 for value in miss]


def test_hover_gives_the_band_s_limits_also_relative_to_the_centre(page):
    def limits():
        box = page.locator("#plot .nsewdrag").nth(4).bounding_box()
        page.evaluate("Plotly.Fx.unhover(plot)")
        page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50, steps=3)
        text = page.locator("#plot .hoverlayer .legend", has_text="guaranteed").text_content()
        return [
            *map(float, re.search(r"(\S+) to (-?\d+\.\d\d)", text.replace("\u2212", "-")).groups())
        ]

    low, high = limits()
    page.check("#relative")
    half = (high - low) / 2
    assert limits() == pytest.approx([-half, half], abs=0.05)
    assert half < page.evaluate("plot._fullLayout.yaxis5.range[1]") < 5 * half
    page.uncheck("#relative")
    assert limits() == pytest.approx([low, high], abs=0.05)


def test_dragging_zooms_every_panel_and_the_legend_shows_a_filter(page):
    box = page.locator("#plot .nsewdrag").nth(1).bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.5 * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.7 * box["width"], y, steps=4)
    page.mouse.up()
    page.wait_for_function("() => plot._fullLayout.xaxis.range[0] > 1")
    for axis in ("xaxis", "xaxis4", "xaxis6"):
        assert page.evaluate(f"plot._fullLayout.{axis}.range") == pytest.approx([5, 7], abs=0.1)
    page.locator("#plot .traces", has_text="VQF").locator(".legendtoggle").click()
    page.wait_for_function(
        "() => plot._fullData.filter(t => t.name == 'VQF' && t.visible === true).length == 3"
    )
    assert page.problems == []


def test_nothing_is_green_in_a_run_that_failed(page):
    colours = page.evaluate("""[...new Set([...document.querySelectorAll('body *')].flatMap(e => {
        const style = getComputedStyle(e);
        return [style.color, style.fill, style.stroke, style.backgroundColor];
    }))].join()""")
    triples = re.findall(r"rgba?\((\d+), (\d+), (\d+)", colours)
    assert len(triples) > 10
    for triple in triples:
        hue, saturation, _ = colorsys.rgb_to_hsv(*map(int, triple))
        assert not (0.2 < hue < 0.48 and saturation > 0.05), triple


@pytest.mark.parametrize("width", [1440, 390])
def test_the_cause_and_the_first_plot_are_on_the_first_screen(page, report, width):
    page.set_viewport_size({"width": width, "height": 660})
    page.wait_for_function(f"() => Math.abs(plot._fullLayout.width - {min(width, 1200)}) < 30")
    page.evaluate("scrollTo(0, 0)")
    assert report[1].cause in page.inner_text("header #cause")
    box = page.locator("#plot .nsewdrag").first.bounding_box()
    assert 0 < box["y"] < 660 - box["height"]


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("() => plot._fullLayout.width < 390")
    page.evaluate("document.querySelector('details').open = true")
    widest = "Math.max(...[...document.querySelectorAll('html, section')].map(e => e.scrollWidth))"
    assert page.evaluate(widest) <= 390
    assert page.locator("#plot .nsewdrag").first.bounding_box()["width"] > 300


@pytest.mark.parametrize(
    ("verdict", "cause", "command", "tone"),
    [
        ("held", "", "", "held"),
        ("held", "the bounds are <wide>", "", "mendable"),
        ("unchecked", "a unit", "czdc replay '<a>  b.csv' --gyro-unit deg/s", "mendable"),
        ("missed", "a unit", "czdc replay a.csv", "missed"),
    ],
)
def test_the_banner_has_the_cause_and_the_step_and_is_green_only_without(
    tmp_path, verdict, cause, command, tone
):
    summary = Summary(name="a", verdict=verdict, message="so", cause=cause, next_command=command)
    write_report(tmp_path / "r.html", summary, Trace(), AttitudeConfig(), ReadOptions())
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    banner = html.unescape(re.sub("<.*?>", "", re.search("<header.*</header>", text)[0]))
    assert f'<header class="{tone}">' in text
    assert (f"Likeliest cause: {cause}" in banner) == bool(cause)
    assert banner.endswith(f"Try next: {command}") == bool(command)


def at_rest(truth, status=lambda k: "ok", reference="magnetic", **more):
    """Made-up level estimates with bounds of 0.1 rad, against this truth."""
    level, hull = (0.0, 0.0, 0.0, 1.0), ((-1.0,) * 4, (1.0,) * 4)
    evaluator = Evaluator(AttitudeConfig(), ReadOptions(), False, True)
    for k in range(1, 101):
        stamp = k * 50_000_000
        named = {name: value(k) for name, value in more.items()}
        evaluator.add_sample(Sample(stamp, stamp, (0, 0, 0), (0, 0, 9.81), truth=truth, **named))
        evaluator.add_estimate(Estimate(stamp, status(k), level, *hull, 0.1, 0.1, 1, reference, ()))
    evaluator.finish("rest")
    return evaluator.trace.curves


@pytest.mark.parametrize(
    ("axis", "crossed"),
    [
        ((1, 0, 0), {"tilt", "roll"}),
        ((0, 1, 0), {"tilt", "pitch"}),
        ((0, 0, 1), {"heading", "yaw"}),
    ],
)
def test_crosses_mark_only_the_panels_whose_bound_missed(axis, crossed):
    curves = at_rest(rot.about(axis, 0.3))
    assert {name.split(".")[-2] for name in curves if name.endswith(".miss")} == crossed


@pytest.mark.parametrize("bounded", [range(0), range(30, 60)])
@pytest.mark.parametrize(("reference", "yaw"), [("magnetic", 0.05), ("start", 0.0)])
def test_the_truth_is_drawn_where_there_is_no_bound(bounded, reference, yaw):
    truth = rot.multiply(rot.about((0, 0, 1), 0.05), rot.about((1, 0, 0), 0.07))
    curves = at_rest(truth, lambda k: "ok" if k in bounded else "initializing", reference)
    for name, angle in {"roll.truth": 0.07, "yaw.truth": yaw, "tilt.error": 0.07}.items():
        assert curves[name][:, 0] == pytest.approx([math.degrees(angle)] * 100, abs=1e-6)
    assert "missed" not in curves


def test_fixes_are_drawn_in_metres_across_the_date_line_and_not_without_a_fix():
    curves = at_rest(
        None,
        fix=lambda k: (60.0, math.remainder(179.9995 + 1e-5 * k, 360), 5.0) if k > 1 else (0, 0, 0),
        gnss_accuracy=lambda k: 1.0 if k > 1 else math.inf,
    )
    assert [curves[f"fix.{axis}"][-1, 0] for axis in "xyz"] == pytest.approx([54.6, 0, 0], abs=0.3)
