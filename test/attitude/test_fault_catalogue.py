"""The table of faults has every fault that the code can name, and no other."""

import ast
from pathlib import Path

from czdc_ros.attitude.fault_catalogue import CATALOGUE, as_markdown, names

ROOT = Path(__file__).resolve().parents[2]
LISTED = [name for row in CATALOGUE for name in names(row)]
# Code that serves both vector sensors takes the sensor's name from these.
EITHER = {"self.sensor", "name"}


def raised():
    for path in (ROOT / "czdc_ros/attitude").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())) if path.name != "health.py" else ():
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith(("Fault", ".event")):
                sensor, kind = call.args[:2]
                either = ast.unparse(sensor) in EITHER
                for name in ("accel", "mag") if either else [ast.literal_eval(sensor)]:
                    yield f"{name}.{ast.literal_eval(kind)}"


def test_it_is_complete():
    assert sorted(LISTED) == sorted(set(raised()))


def test_the_manual_has_it():
    """To write it anew: python -m czdc_ros.attitude.fault_catalogue"""
    assert as_markdown() in (ROOT / "docs/troubleshooting.md").read_text()
