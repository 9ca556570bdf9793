PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A sourced ROS brings its own rclpy, which the wheels must not shadow.
ifdef AMENT_PREFIX_PATH
EXTRAS := test
VENV_FLAGS := --system-site-packages
READY := $(VENV)/.ready-with-sourced-ros
else
EXTRAS := ros,test
READY := $(VENV)/.ready-with-ros-wheels
endif

SUFFIX := $(shell $(PYTHON) -c "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))")
INCLUDES := $(shell find czdc_ros -name '*.pxi' -o -name '*.pxd')
SOURCES := $(shell find czdc_ros -name '*.pyx') $(wildcard $(patsubst %.pxd,%.py,$(filter %.pxd,$(INCLUDES))))
MODULES := $(addsuffix $(SUFFIX),$(basename $(SOURCES))) czdc_ros/compiled.digest

export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test lint build modules clean
.NOTPARALLEL:

demo: build
	@mkdir -p build
	$(BIN)/python -m czdc_ros.ros.playback.demo --report build/demo.html

test: build
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --doctest-modules czdc_ros test $(PYTEST_FLAGS)

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

# A second make, because the first install compiles the modules behind this one's back.
build: $(READY)
	@$(MAKE) --no-print-directory modules

# An editable install has no bytecode, and the node would spend a quarter of its start on it.
modules: $(MODULES)
	@$(BIN)/python -m compileall -q czdc_ros

$(MODULES): $(SOURCES) $(INCLUDES)
	$(BIN)/python setup.py --quiet build_ext --inplace
	@touch $(MODULES)

$(READY): setup.py pyproject.toml
	@if [ ! -e $@ ] && ls $(VENV)/.ready-* >/dev/null 2>&1; then \
	  echo "$(VENV) was made with ROS sourced and now it is not, or the reverse: run make clean" >&2; \
	  exit 1; \
	fi
	$(PYTHON) -m venv $(VENV_FLAGS) $(VENV)
	$(BIN)/python -m pip install --quiet "setuptools>=64" "Cython>=3" --editable ".[$(EXTRAS)]"
	@touch $@

clean:
	rm -rf .venv build *.egg-info $(MODULES)
