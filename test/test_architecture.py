"""Imports point one way, and what has been released stays."""

import ast
import graphlib
import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

import czdc_ros
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.evaluation.estimates_csv import HEADER

PACKAGE = Path(czdc_ros.__file__).parent
LAYERS = [
    "support", "sets", "dc", "filters", "attitude", "recordings", "evaluation", "calibration",
    "paper", "ros", "benchmarks", "cli",
]  # fmt: skip
RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()
MODULES = [line.split()[1] for line in RELEASED if line.startswith("module ")]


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
    forbidden += ["rclpy."] * (layer not in ("ros", "benchmarks"))
    assert [name for name in imported(layer) if f"{name}.".startswith(tuple(forbidden))] == []


def test_released_names_stay():
    """Users' programs and files rely on these. Add to the list; never take from it."""
    present = {
        *(f"export {name}" for name in czdc_ros.__all__),
        *(f"parameter {name}" for name in PARAMETERS),
        *(f"column {k} {name}" for k, name in enumerate(HEADER.strip().split(","))),
    }
    assert RELEASED
    assert set(RELEASED) - present == {f"module {name}" for name in MODULES}


def test_released_modules_import_and_are_loaded_once():
    pytest.importorskip("rclpy")
    for name in MODULES:
        module = importlib.import_module(name)
        assert module is sys.modules[module.__name__]
    old = importlib.import_module("czdc_ros.evaluation.calibration.procedure")
    assert old.calibrate is importlib.import_module("czdc_ros.calibration").calibrate


def test_names_that_left_a_released_module_are_found_there():
    from czdc_ros.attitude.heading import Anchor
    from czdc_ros.attitude.model import Strips, cone_strips, double_asin
    from czdc_ros.attitude.tilt import Cone

    identity, up = (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0)
    assert isinstance(cone_strips(identity, (up,), double_asin(0.1)), Strips)
    assert Cone(up, 0.1, 0.0).around(up, 0.2) == pytest.approx(0.3)
    assert Anchor(identity, 0.1, 0.0).at(identity, 0.2)[1] == pytest.approx(0.3)


def test_a_moved_command_runs_under_its_released_name():
    pytest.importorskip("rclpy")
    command = [sys.executable, "-m", "czdc_ros.ros.demo", "--help"]
    assert "--report" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_only_compiled_modules_have_an_underscore():
    assert [path for path in PACKAGE.rglob("_*.py") if not path.name.startswith("__")] == []


def test_no_modules_of_the_evaluation_import_each_other():
    graph = {
        path.stem: set(
            re.findall(r"czdc_ros\.evaluation(?:\.advice)?(?:\.| import )(\w+)", path.read_text())
        )
        for path in (PACKAGE / "evaluation").rglob("[a-z]*.py")
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)
