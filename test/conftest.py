import os
import re
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("CZDC_TEST_EXAMPLES", "40")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The doctests of a compiled .py file run in the compiled module.
os.environ["PY_IGNORE_IMPORTMISMATCH"] = "1"

ROOT = Path(__file__).resolve().parents[1]
# What rosdep does not install. Where one is absent, the tests that come to need it skip.
FROM_PYPI = (
    "ahrs", "backports", "flint", "lz4", "orjson", "osqp", "playwright", "plotly", "pyulog",
    "rosbags", "vqf", "zonoopt",
)  # fmt: skip
ABSENT = {name for name in FROM_PYPI if find_spec(name) is None}

# colcon runs `python -m pytest` in the source folder, which would hide the package that it built.
COMPILED = any((ROOT / f"czdc_ros/sets/_kernel{end}").exists() for end in EXTENSION_SUFFIXES)
TESTS_THE_INSTALLED = "COLCON" in os.environ or not COMPILED
if TESTS_THE_INSTALLED:
    sys.path[:] = [entry for entry in sys.path if Path(entry).resolve() != ROOT]


@pytest.fixture(scope="session", autouse=True)
def away_from_the_source(tmp_path_factory):
    """The same for the commands that tests start with `python -m`."""
    with pytest.MonkeyPatch.context() as patch:
        if TESTS_THE_INSTALLED:
            patch.chdir(tmp_path_factory.mktemp("cwd"))
        yield


class MissedImports:
    """The last finder, so it hears of an import that fails even if a command reports it itself."""

    names = ()

    def find_spec(self, name, *_):
        # orjson only speeds things up, so missing it excuses nothing.
        if name in ABSENT - {"orjson"}:
            MissedImports.names += (name,)


sys.meta_path.append(MissedImports())


def skip_if_a_package_is_absent(report, path):
    """Turn a failure that follows from the lack of such a package into a skip that names it."""
    if report.failed and ABSENT:
        pattern = r"(?:No module named '|needs the Python package )(\w+)"
        named = re.findall(pattern, f"{report.longreprtext}{report.capstderr}")
        if needed := ABSENT & {*named, *MissedImports.names}:
            reason = f"Skipped: needs {', '.join(sorted(needed))}, which only PyPI has"
            report.outcome, report.longrepr = "skipped", (str(path), 0, reason)


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    MissedImports.names = ()
    skip_if_a_package_is_absent((yield).get_result(), ROOT / collector.nodeid)


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_runtest_makereport(item, call):
    if call.excinfo:
        # A shared fixture that has failed raises the same exception for each of its tests.
        MissedImports.names = vars(call.excinfo.value).setdefault("missed", MissedImports.names)
    skip_if_a_package_is_absent((yield).get_result(), ROOT / item.location[0])


def pytest_runtest_logstart():
    MissedImports.names = ()


def plain_module(file, parent, **where):
    """launch_testing imports every file to look into it, and one failure would end the session."""
    if not file.name.endswith("_launch.py"):
        return pytest.Module.from_parent(parent, **where)
    return None


if hasattr(pytest, "version_tuple"):

    def pytest_pycollect_makemodule(module_path, parent):
        return plain_module(module_path, parent, path=module_path)

else:  # Humble's pytest 6

    def pytest_pycollect_makemodule(path, parent):
        return plain_module(Path(path), parent, fspath=path)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which are other people's and not part of the repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings (../shared/data) are absent")
    return folder
