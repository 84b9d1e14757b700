# Every target sets up what it needs, inside .venv and build/. Only Python 3.11+ is assumed.

VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --prefer-binary $(PIP_FLAGS)
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$name && break; done)
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadfile $(PYTEST_FLAGS)
SUITE ?= bookworm
# The public recordings; docs/architecture.md says how to get them.
SKIES ?= $(or $(SUNAHEAD_SKIES),../shared/skies)
UNSEEN := build/unseen

.PHONY: help demo test lint docs screenshot results model scorecard bench scenarios pi-loop soak year \
	test-accuracy test-bookworm test-install test-arm64 test-systemd clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "%-15s%s\n", $$1, $$2}' Makefile

demo: $(VENV)/.has-package ## Run the daemon on a simulated sky and poll it over Modbus
	$(BIN)/sunahead-hil demo

test: $(VENV)/.has-test ## Run the tests of behaviour
	$(PYTEST) --ignore tests/accuracy

test-accuracy: $(VENV)/.has-test ## Check the floors under the accuracy, on every camera
	$(PYTEST) tests/accuracy

lint: $(VENV)/.has-test $(VENV)/.has-lint ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.has-package ## Rewrite the generated tables in docs/
	$(BIN)/python -m sunahead.config.manual docs/config.md
	$(BIN)/python -m sunahead.config.device_manual docs/config.md
	$(BIN)/python -m sunahead.outputs.registers.manual

screenshot: $(VENV)/.has-test ## Take the README's picture of the page again (needs Chromium)
	$(BIN)/python docs/figures/screenshot.py

results: $(VENV)/.has-package ## Measure docs/results.md again: all of it, or SECTIONS='speed soak'
	$(BIN)/python docs/figures/results.py $(SKIES) $(SECTIONS)

model: $(VENV)/.has-train ## Train the shipped weights again, and weights that did not see each day
	mkdir -p $(UNSEEN)
	$(BIN)/sunahead-hil train $(SKIES)/fisheye-measured --config $(SKIES)/fisheye-measured/site.yaml \
		--out edge/sunahead/sun/weights.npz --unseen $(UNSEEN)
	$(BIN)/python -m sunahead_hil.training.clouds $(SKIES)
	$(BIN)/python -m sunahead_hil.scoring.fit_defaults $(SKIES)

scorecard: $(VENV)/.has-package ## Measure how well the sun is seen, on every camera
	$(BIN)/sunahead-hil scorecard $(SKIES) $(if $(wildcard $(UNSEEN)/*.npz),--unseen $(UNSEEN))

bench: $(VENV)/.has-package ## Time every stage on this machine
	$(BIN)/sunahead-hil bench

scenarios: $(VENV)/.has-package ## Play every fault scenario to a real daemon
	$(BIN)/sunahead-hil replay --scenario all

pi-loop: $(VENV)/.has-test ## Run the daemon for a simulated day on the real picamera2
	mkdir -p build
	$(BIN)/sunahead-hil pi --report build/pi-report.json

soak: $(VENV)/.has-package ## 100,000 frames with random faults and 20 pollers
	$(BIN)/sunahead-hil soak

year: $(VENV)/.has-package ## Run the pipeline through a simulated year on two roofs
	$(BIN)/sunahead-hil year $(YEAR_FLAGS)

test-bookworm: ## Run the tests on Raspberry Pi OS Bookworm's numpy and OpenCV
	$(MAKE) test test-accuracy VENV=.venv-bookworm \
		PIP_FLAGS='--constraint tests/deploy/bookworm.txt'

test-install: $(VENV)/.has-package ## Install from a wheel, from git and with install.sh, and run each
	PYTHON=$(abspath $(BIN))/python tests/deploy/installs.sh

test-arm64: $(VENV)/.has-package ## Run the numerical tests on arm64 under qemu-user (Debian, root)
	PYTHON=$(abspath $(BIN))/python tests/deploy/arm64.sh build/arm64

test-systemd: $(VENV)/.has-package ## Install, reload, upgrade and remove under real systemd in qemu (Debian, root)
	PYTHON=$(abspath $(BIN))/python tests/deploy/vm/boot.sh $(SUITE) build/vm-$(SUITE)

clean: ## Remove the environments and the images
	rm -rf .venv .venv-bookworm build dist

$(VENV)/.has-package: pyproject.toml
	$(if $(PYTHON),,$(error Python 3.11 or newer is needed. Install it, or name it with PYTHON=))
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv --clear $(VENV)
	$(PIP) --editable '.[hil]'
	touch $@

# The tests use picamera2's real classes over stubs. Its own dependencies build only on a Pi.
# systemd-python needs libsystemd-dev; without it, the one test that uses it is skipped.
$(VENV)/.has-test: $(VENV)/.has-package
	$(PIP) --editable '.[test]'
	$(PIP) --no-deps picamera2==0.3.38
	if pkg-config --exists libsystemd 2>/dev/null; then $(PIP) systemd-python || true; fi
	touch $@

$(VENV)/.has-train: $(VENV)/.has-package
	$(PIP) --editable '.[train]'
	touch $@

$(VENV)/.has-lint: $(VENV)/.has-package
	$(PIP) --editable '.[lint]'
	touch $@
