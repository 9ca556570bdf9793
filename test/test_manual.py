"""The manual says what the code does."""

import re
from pathlib import Path

import pytest

from czdc_ros.attitude import load_config, parameter_table
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.fault_catalogue import CATALOGUE, names
from czdc_ros.attitude.trust import bias_limit, field, gravity, receiver, velocity
from czdc_ros.attitude.trust.machine import as_markdown

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "sensor", [gravity, bias_limit, field, velocity, receiver], ids=lambda module: module.__name__
)
def test_the_trust_states_are_those_of_the_code(sensor):
    assert set(sensor.TRANSITIONS) == set(sensor.State)
    assert {event for moves in sensor.TRANSITIONS.values() for event in moves} == set(sensor.Event)
    assert as_markdown(sensor.TRANSITIONS) in (ROOT / "docs/guarantee.md").read_text()


def test_the_table_of_parameters_is_that_of_the_code():
    page = (ROOT / "docs/parameters.md").read_text()
    assert page.endswith(parameter_table.as_markdown()), "the page says how to print it anew"
    assert all(f"`{name}`" in page for name in PARAMETERS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_dotted_name_is_a_parameter_or_a_fault(page):
    groups = "|".join({name.partition(".")[0] for name in PARAMETERS if "." in name})
    faults = {name for row in CATALOGUE for name in names(row)}
    named = set(re.findall(rf"`((?:{groups})\.\w+)[`:]", page.read_text()))
    assert {name for name in named if not name.endswith(".py")} <= {*PARAMETERS, *faults}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text(), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), flags=re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_the_worked_example_has_the_values_of_its_table():
    text = (ROOT / "docs/vehicles.md").read_text()
    rows = re.findall(r"\| `([\w.]+)`: (?:[^|]*= )?([\d.e-]+)[^|]*\|", text)
    values = load_config(ROOT / "examples/robot.yaml").values()
    assert len(rows) == 10
    assert {name: values[name] for name, _ in rows} == {name: float(v) for name, v in rows}
    assert set(dict(rows)) <= set(PARAMETERS)
