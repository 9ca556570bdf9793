"""The library as a user meets it: its names, its manual and its examples."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import czdc_ros

ROOT = Path(__file__).resolve().parents[2]


def test_every_exported_name_resolves():
    assert [getattr(czdc_ros, name).__name__ for name in czdc_ros.__all__] == czdc_ros.__all__
    assert not hasattr(czdc_ros, "Kernel")


@pytest.mark.parametrize(
    ("modules", "absent"),
    [
        ("czdc_ros, czdc_ros.dc, czdc_ros.filters", "numpy"),
        ("czdc_ros.attitude, czdc_ros.filters.algorithm", "sympy scipy mpmath flint"),
    ],
)
def test_imports_stay_light(modules, absent):
    script = f"import sys, {modules}; print(*set({absent.split()}) & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert result.stdout.strip() == b""


@pytest.mark.parametrize(
    ("name", "widest"), [("compartments", 0.7), ("range_only", 0.4), ("diver", 6)]
)
def test_the_examples_hold_their_truth(name, widest):
    result = runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    lower, upper = result["states"].interval_hull()
    assert result["states"].contains(result["truth"])
    assert (upper - lower).max() < widest
    assert result["figure"].axes[0].has_data()


def test_the_manual_runs(capsys):
    manual = (ROOT / "docs" / "library.md").read_text()
    names = {}
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(block, names)
    assert f"```text\n{capsys.readouterr().out}```" in manual
