# `make demo` and `make test` do all their own set-up. To choose the interpreter: make PYTHON=python3.13 setup

BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# Four even on two cores, since a test often waits for a timer or the disk. Each would compile every test again
# if Python might not cache bytecode. tests/conftest.py orders the files.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest -n 4 --dist loadfile --no-loadscope-reorder
TOOLS := .venv/tools.stamp
PACKAGES := .venv/packages.stamp
PRODUCT := .venv/product.stamp
LOOPS := .venv/bench.stamp
CYTHON := $(shell find cython_src vorvel_hft bench \( -name '*.pyx' -o -name '*.px[di]' \) -not -path '*/generated/*' | sort)
BUILD_INPUTS := setup.py vorvel_hft/monitor/catalogue.py $(filter-out bench/%,$(CYTHON)) \
	$(wildcard cython_src/*.h cython_src/*/*.h codegen/*.py vorvel_hft/*/*.xml)

.PHONY: help setup built demo test test-system fuzz lint ruff-check ruff-format cython-lint mypy bench clean

help:
	@echo 'make demo   run a venue with simulated members, and show it live'
	@echo 'make test   run the tests'
	@echo 'make test-system  run those that need root or system packages, or take long'
	@echo 'make setup  build .venv and compile what has changed; the others do this first'
	@echo 'make lint   run ruff, cython-lint and mypy'
	@echo 'make fuzz   fuzz the parsers under AddressSanitizer'
	@echo 'make bench  run every benchmark'
	@echo 'make clean  remove what was built, except .venv'

# pip uses one core and the network, so it runs beside the compilers. A venue is many processes, and where
# Python may not cache bytecode each would compile the package again.
setup:
	@$(MAKE) --no-print-directory --jobs 2 built
	@$(BIN)/python -m compileall -q vorvel_hft bench

built: $(PACKAGES) $(LOOPS)
	@:

demo: setup
	$(BIN)/vorvel demo $(ARGS)

test: setup
	$(PYTEST) -m "not system" $(ARGS)

test-system: setup
	$(PYTEST) -m system $(ARGS)

fuzz: setup
	$(BIN)/python -m tests.fuzz $(ARGS)

lint: ruff-check ruff-format cython-lint mypy

ruff-check: setup
	$(BIN)/ruff check

ruff-format: setup
	$(BIN)/ruff format --check

cython-lint: setup
	@echo "$(BIN)/cython-lint ($(words $(CYTHON)) files)"
	@echo $(CYTHON) | PATH="$(BIN):$$PATH" xargs -n 20 -P 2 cython-lint

mypy: setup
	$(BIN)/mypy

bench: setup
	$(BIN)/python -m pytest bench/micro --benchmark-columns=median,iqr,ops --benchmark-sort=name
	$(BIN)/python -m bench instructions
	$(BIN)/python -m bench engine --specialists
	$(BIN)/python -m bench scale
	$(BIN)/python -m bench worst
	$(BIN)/python -m bench recovery
	$(BIN)/python -m bench durability
	$(BIN)/python -m bench supervision
	$(BIN)/python -m bench watchers
	$(BIN)/python -m bench feed
	$(BIN)/python -m bench feed --instruments 100
	$(BIN)/python -m bench venue --via tcp
	$(BIN)/python -m bench venue --via shm
	$(BIN)/python -m bench venue --via fix
	$(BIN)/python -m bench venue --via aeron
	$(BIN)/python -m bench venue --messages 100000 --kills 5
	$(BIN)/python -m bench venue --messages 100000 --failover
	$(BIN)/python -m bench latency --loads --plot build/latency.svg
	$(BIN)/python -m bench timers
	$(BIN)/python -m bench timers --bulk 10000
	$(BIN)/python -m bench auction
	$(BIN)/python -m bench reference

clean:
	rm -rf build dist *.egg-info cython_src/generated $(patsubst %.xml,%.py,$(wildcard vorvel_hft/wire/*.xml))
	rm -rf .benchmarks .*_cache $(PRODUCT) $(LOOPS)
	find . -path ./.venv -prune -o \( -name '*.so' -o -name __pycache__ \) -prune -exec rm -rf {} +

# Prints an interpreter's rank and path, or fails if it will not do. Every dependency has a wheel for 3.12,
# so that comes first, then the later ones, then 3.11.
define RANK_PYTHON
import ensurepip, os, sys, sysconfig
assert sys.version_info >= (3, 11) and sys.implementation.name == "cpython"
assert os.path.exists(os.path.join(sysconfig.get_path("include"), "Python.h"))
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(999 if sys.version_info[1] == 11 else sys.version_info[1], sys.executable)
endef
export RANK_PYTHON
export LIST_TOOLS := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
PYENV_PYTHONS := "$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/3.*/bin/python
PYTHONS := $(or $(PYTHON),$(addprefix python3.,12 13 14 15 16 17 11) python3 python $(PYENV_PYTHONS))
NEED_COMPILER = command -v $(firstword $(CC)) >/dev/null || { \
	echo 'There is no C compiler "$(CC)". Install one (on Debian: apt install gcc), or set CC.' >&2; exit 1; }

.venv/pyvenv.cfg:
	@$(NEED_COMPILER)
	@python=$$(for each in $(PYTHONS); do "$$each" -c "$$RANK_PYTHON" 2>/dev/null; done \
		| sort -sn | sed -n '1s/^[0-9]* //p'); \
	if [ -z "$$python" ]; then \
		echo '$(if $(PYTHON),"$(PYTHON)" is not,There is no) Python 3.11 or later with its headers and venv.' \
			'Install one (on Debian: apt install python3-dev python3-venv), or set PYTHON.' >&2; \
		exit 1; \
	fi; \
	echo "Creating .venv with $$python. The first set-up takes about two minutes."; \
	"$$python" -m venv .venv || { rm -f $@; exit 1; }

# A stamp bears the time at which its work began, so that a file saved meanwhile is built next time.
$(TOOLS): .venv/pyvenv.cfg pyproject.toml
	@touch $@.new
	@$(BIN)/python -c "$$LIST_TOOLS" >.venv/tools.txt
	@echo 'Installing the build tools'
	@$(PIP_INSTALL) -r .venv/tools.txt
	@mv $@.new $@

$(PACKAGES): $(TOOLS) requirements/aeron.txt
	@touch $@.new
	@echo 'Installing the dependencies'
	@$(PIP_INSTALL) --require-hashes -r requirements/aeron.txt
	@VORVEL_COMPILE=no $(PIP_INSTALL) --no-build-isolation -e '.[dev]'
	@echo 'Installed the dependencies'
	@mv $@.new $@

$(PRODUCT): $(TOOLS) $(BUILD_INPUTS)
	@$(NEED_COMPILER)
	@touch $@.new
	@echo 'Building the venue: each Cython module that has changed is translated to C, then compiled'
	@$(BIN)/python setup.py --quiet build_ext --inplace
	@mv $@.new $@

$(LOOPS): $(PRODUCT) $(filter bench/%,$(CYTHON))
	@touch $@.new
	@echo "Building the benchmarks' loops"
	@$(BIN)/python -m bench.build
	@mv $@.new $@
