PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt

.PHONY: run test test-long types kernels crash bench audit escape-check map-check slurm browser hosts pins

run: .venv/has-base
	mkdir -p results
	$(BIN)/sweep run examples/paper.toml -o results/paper.nc

test: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --no-print-directory -j 2 types kernels
	$(BIN)/pytest -q -n 4 -m "not long"

test-long: kernels
	$(BIN)/pytest -q -n 2 -m long

types: .venv/has-test
	$(BIN)/mypy

# Compiled before the tests, which would otherwise wait for it and for each other.
kernels: .venv/has-test
	$(BIN)/python -c "from model import simulator; simulator.warm_up()"
	$(BIN)/python -c "from model.escape import escaper; escaper.warm_up()"

# The power cuts of `make test`, also those that differ only in temporary files.
crash: .venv/has-test
	EVERY_CRASH=1 $(BIN)/pytest -q -n auto --timeout 0 tests/system/test_power_cuts.py

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

# Every interval and label against the truth, at random settings. SEED=N draws other cases.
audit: kernels
	$(BIN)/python -m tests.audit $(SEED)

# Escape estimates against an exact chain and plain runs. It takes about 20 minutes.
escape-check: .venv/has-test
	$(BIN)/pytest -q -s tests/model/check_escape.py

# Our neighbours against libpysal's, on the example maps that come with it.
map-check: .venv/has-test .venv/has-bench
	$(BIN)/pytest -q -s tests/sweep/readers/check_neighbors.py

# examples/slurm.py on a SLURM of one node, which this starts and stops.
slurm: .venv/has-test
	$(BIN)/pytest -q tests/cluster/check_slurm.py

# The service's pages in the Chromium on the PATH. SHOTS=FOLDER keeps screenshots.
browser: .venv/has-browser
	$(BIN)/pytest -q tests/sweep/service/check_browser.py

# A driver, a cluster and a service on hosts of their own, through firewalls, cuts and nginx.
# It needs root, and Debian's iproute2, nftables, nginx, apache2-utils and chromium.
hosts: kernels .venv/has-browser
	$(BIN)/pytest -q -n 6 --timeout 900 tests/hosts/check_cluster.py tests/hosts/check_service.py
	$(BIN)/pytest -q -s --timeout 900 tests/hosts/check_slow_link.py

# Pin every dependency anew, for all systems and Python versions.
pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --all-extras --upgrade --python-version 3.11 \
		--no-header --no-annotate pyproject.toml -o constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt uv

EXTRAS_test := [cluster,maps,test]
EXTRAS_browser := [browser,test]
EXTRAS_bench := [bench]
.venv/has-%: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.$(EXTRAS_$*)'
	touch $@
