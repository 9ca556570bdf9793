"""Imports point one way, and what has been released stays."""

import ast
from pathlib import Path

import pytest

import czdc_ros
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.evaluation.estimates_csv import HEADER

PACKAGE = Path(czdc_ros.__file__).parent
LAYERS = ["sets", "dc", "filters", "attitude", "recordings", "evaluation", "ros", "cli"]


def imported(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    forbidden = [f"czdc_ros.{later}." for later in LAYERS[LAYERS.index(layer) + 1 :]]
    forbidden += ["rclpy."] * (layer != "ros")
    assert [name for name in imported(layer) if f"{name}.".startswith(tuple(forbidden))] == []


def test_released_names_stay():
    """Users' programs and files rely on these. Add to the list; never take from it."""
    present = {
        *(f"export {name}" for name in czdc_ros.__all__),
        *(f"parameter {name}" for name in PARAMETERS),
        *(f"column {k} {name}" for k, name in enumerate(HEADER.strip().split(","))),
    }
    released = Path(__file__).with_name("released_names.txt").read_text().splitlines()
    assert released
    assert set(released) - present == set()
