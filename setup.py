"""Builds czdc_ros under pip and under colcon."""

import multiprocessing
import os
import runpy
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

NAME = "czdc_ros"
MANIFEST = ElementTree.parse("package.xml").getroot()

# The rounding margins are derived for IEEE operations one at a time, so nothing may be fused or
# reordered; and no flag may tie a wheel to the machine that built it.
FLAGS = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-g0", "-Wno-unused-function"]
# The compiled .py modules but the lemma mostly call Python, which more would only build slower.
LIGHT = ["-O1"]
# Their .pxd files give the types; the annotations are for readers and mypy.
DIRECTIVES = {"annotation_typing": False, "auto_pickle": False, "cpow": True}
COMPILED = runpy.run_path(f"{NAME}/support/compiled.py")


class BuildCython(build_ext):
    """Translates at build time, so that colcon and rosdep can read this file without Cython."""

    def run(self):
        record = Path(self.get_ext_fullpath(f"{NAME}.any")).with_name(COMPILED["DIGEST_FILE"])
        digest = COMPILED["digest"]()
        record.unlink(missing_ok=True)
        super().run()
        record.write_text(digest)

    def build_extensions(self):
        try:
            from Cython import __version__ as found
            from Cython.Build import cythonize
        except ImportError:
            found = None
        if not found or found.startswith("0."):
            raise SystemExit(
                f"{NAME} needs Cython 3 to build, and found {found or 'none'}. On Ubuntu 24.04:"
                " apt install cython3. On 22.04: python3 -m pip install --user 'Cython>=3'"
            )
        # Only a forked worker does not run this file again.
        workers = os.cpu_count() if multiprocessing.get_start_method() == "fork" else 0
        for suffix, directives in ((".pyx", {}), (".py", DIRECTIVES)):
            group = {e.name: e for e in self.extensions if e.sources[0].endswith(suffix)}
            for translated in cythonize(
                list(group.values()),
                nthreads=workers,
                build_dir=self.build_temp,
                language_level=3,
                compiler_directives=directives,
                force=self.force,
                quiet=True,
            ):
                group[translated.name].sources = translated.sources
        self.parallel = self.parallel or True
        super().build_extensions()


def extensions():
    return [
        Extension(
            ".".join(source.with_suffix("").parts),
            [str(source)],
            depends=sorted(map(str, Path(*source.parts[:2]).rglob("*.pxi"))),
            extra_compile_args=FLAGS + LIGHT * (source.suffix == ".py" and source.stem != "lemma"),
        )
        for source in [*sorted(Path(NAME).rglob("*.pyx")), *COMPILED["sources"]()]
    ]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.find("maintainer").get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.pyi", "*.pxd", "*.html", "*.css", "*.js"]},
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildCython},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/config", sorted(glob("config/*.yaml") + glob("config/*.rviz"))),
        (f"share/{NAME}/launch", sorted(glob("launch/*.launch.py"))),
        # The entry points go to bin/, which is on PATH; `ros2 run` looks here instead.
        (f"lib/{NAME}", ["resource/attitude_node", "resource/czdc", "resource/tilt_guard"]),
    ],
    entry_points={
        "console_scripts": [
            "attitude_node = czdc_ros.ros.main:main",
            "czdc = czdc_ros.cli.main:main",
            "tilt_guard = czdc_ros.ros.guard.main:main",
        ]
    },
    install_requires=[
        "ahrs",
        'backports.zstd; python_version < "3.14"',
        "geographiclib>=1.52",
        "lz4",
        "matplotlib>=3.5",
        "mpmath>=1.2",
        "numpy>=1.21",
        "orjson",
        "osqp",
        "plotly",
        "python-flint",
        "PyYAML>=5.4",
        "rosbags>=0.11",
        "scipy>=1.8",
        "sympy>=1.9",
        "tqdm>=4.57",
        "transforms3d>=0.3.1",
        "vqf",
    ],
    extras_require={
        # A community build for Linux x86-64. It must not be installed over a sourced ROS.
        "ros": [
            "ros-jazzy-rclpy[fastrtps]==7.1.6",
            "ros-jazzy-diagnostic-msgs==5.3.6",
            "ros-jazzy-nav-msgs==5.3.6",
            "ros-jazzy-sensor-msgs==5.3.6",
            "ros-jazzy-std-srvs==5.3.6",
            "ros-jazzy-visualization-msgs==5.3.6",
        ],
        "test": [
            "h5py",
            "hypothesis",
            "mypy~=2.5.0",
            "pandas",
            "playwright",
            "pyarrow",
            "pymavlink",
            "pytest",
            "pytest-xdist",
            "pyulog",
            "ruff~=0.17.8",
        ],
        "benchmark": ["zonoopt"],
    },
    zip_safe=False,
)
