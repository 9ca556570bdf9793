"""The compiled .py modules do what their sources say, and a stale build is never used."""

import ast
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from czdc_ros.support import compiled

SOURCES = {path.relative_to(compiled.PACKAGE).as_posix(): path for path in compiled.sources()}
RUN = """
from czdc_ros.attitude import estimator
from czdc_ros.evaluation.replay import estimates
from czdc_ros.recordings import Scenario, simulate
print(estimator.__file__)
samples = simulate(Scenario(duration=8, motion="fast"))
for e in estimates(s for k, s in enumerate(samples) if not 1200 < k < 1203):
    print(*e.orientation, *e.lower, *e.upper, e.tilt_bound, e.heading_bound, len(e.faults))
"""


def declarations(source):
    return source.with_suffix(".pxd").read_text()


@pytest.mark.parametrize("name", SOURCES)
def test_the_attributes_of_a_compiled_class_are_declared(name):
    """An undeclared one works in the source, and raises once it is compiled."""
    tree, text = ast.parse(SOURCES[name].read_text()), declarations(SOURCES[name])
    for found in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        block = re.search(rf"^cdef class {found.name}\b.*\n((?: .*\n|\n)*)", text, re.M)
        assigned = {
            node.attr
            for node in ast.walk(found)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and ast.unparse(node.value) == "self"
        } | {node.target.id for node in found.body if isinstance(node, ast.AnnAssign)}
        inherited = "".join(
            declarations(path)
            for path in SOURCES.values()
            if any(f"class {ast.unparse(base)}:" in declarations(path) for base in found.bases)
        )
        if block:
            assert assigned - set(re.findall(r"\w+", block[1] + inherited)) == set()


@pytest.mark.parametrize("name", SOURCES)
def test_no_function_of_a_cimported_module_gets_unpacked_arguments(name):
    """Cython compiles that without a word, into a NameError."""
    pattern = r"^from czdc_ros\.(\S+) cimport ([a-z_]+)(?: as (\w+))?$"
    declared = set()
    for package, module, alias in re.findall(pattern, declarations(SOURCES[name]), re.M):
        path = compiled.PACKAGE.joinpath(*package.split("."), f"{module}.pxd")
        if path.exists():
            declared |= {f"{alias or module}.{f}" for f in re.findall(r"(\w+)\(", path.read_text())}
    unpacking = {
        ast.unparse(node.func)
        for node in ast.walk(ast.parse(SOURCES[name].read_text()))
        if isinstance(node, ast.Call) and any(isinstance(a, ast.Starred) for a in node.args)
    }
    assert unpacking & declared == set()


def test_an_edit_brings_back_the_sources_which_give_the_same_estimates(tmp_path):
    if not compiled.is_current():
        pytest.skip("the .py modules are not compiled")
    shutil.copytree(compiled.PACKAGE, tmp_path / "czdc_ros")

    def run():
        command = [sys.executable, "-c", RUN]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
        origin, *lines = done.stdout.splitlines()
        return origin, np.loadtxt(lines), done.stderr

    origin, built, warning = run()
    assert origin.endswith(".so")
    assert "changed since its build" not in warning
    with (tmp_path / "czdc_ros/attitude/trust/field.py").open("a") as edited:
        edited.write("# an edit\n")
    origin, plain, warning = run()
    assert origin == str(tmp_path / "czdc_ros/attitude/estimator.py")
    assert "changed since its build" in warning
    assert built[-1, -3] < 1  # the tilt has a bound
    np.testing.assert_allclose(built, plain, rtol=0, atol=1e-9)
