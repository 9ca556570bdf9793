"""The table of faults has every fault that the code can name, and no other."""

import ast
from pathlib import Path

from czdc_ros.attitude.fault_catalogue import CATALOGUE, as_markdown, names

ROOT = Path(__file__).resolve().parents[2]
LISTED = [name for row in CATALOGUE for name in names(row)]
# Code that serves several sensors has the sensor's name in a variable.
SERVED = {
    "vectors.py": ("accel", "mag"),
    "quadratic.py": ("accel", "mag"),
    "waiting.py": ("accel", "mag", "velocity", "gnss"),
}


def raised():
    for path in (ROOT / "czdc_ros/attitude").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())) if path.name != "health.py" else ():
            if isinstance(call, ast.Call) and ast.unparse(call.func).endswith(("Fault", ".event")):
                sensor, kind = call.args[:2]
                for name in (
                    [sensor.value] if isinstance(sensor, ast.Constant) else SERVED[path.name]
                ):
                    yield f"{name}.{ast.literal_eval(kind)}"


def test_it_is_complete():
    assert sorted(LISTED) == sorted(set(raised()))


def test_the_manual_has_it():
    """To write it anew: python -m czdc_ros.attitude.fault_catalogue"""
    assert as_markdown() in (ROOT / "docs/troubleshooting.md").read_text()
