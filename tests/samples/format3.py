"""The samples in tests/data/format-3, and how commit f2d68da wrote them.

To write them again: python -m tests.samples.format3 FOLDER_OF_THAT_COMMIT
The file of `TABLE` comes from before that commit, and is left as it is.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from tests.cases import saved_runs
from tests.processes import ROOT, Processes, wait_for
from tests.samples.writing import start, write_service

SAMPLES = ROOT / "tests/data/format-3"

_ROWS = [
    {"epsilon": 0.7, "L": 20, "delta": None, "move": "any", "topology": "torus:3x3"},
    {"epsilon": 1 / 3, "L": 30, "delta": 0.01, "move": "better", "topology": "ring:5"},
]
TABLE = {"points": [*_ROWS, _ROWS[0]], "rho": 0.8, "replicas": 2, "max_steps": 5}
TABLE_ID = "e3ec920e8081"


def _table(*epsilon, **settings):
    rows = [{"epsilon": value} for value in epsilon]
    return {"points": rows, "topology": "ring:8", "replicas": 2, "max_steps": 30} | settings


REPEATED = _table(0.1, 0.6, 0.1, 0.3, 0.6, 0.1, replicas=4)
_ESCAPE = _table(0.3, 0.6, 0.3, escape=True, topology="ring:6", L=3, rho=0.65, max_steps=10**6)
FILES = {
    "repeated": [REPEATED],
    "lagging": [REPEATED | {"max_steps": 2}, REPEATED],
    "lagging-escape": [_ESCAPE | {"max_steps": 20}, _ESCAPE],
}
"""By name, the sweeps that were run into a file. Raising max_steps left repeated rows behind."""

INTERRUPTED = {"begun": None, "raised": REPEATED | {"max_steps": 2}}
"""Journals of `REPEATED`, each with the sweep whose file it extends, if there is one."""

SERVED = {
    "done": _table(0.4, 0.6, 0.4),
    "reordered": _table(0.4, 0.6),
    "lagging": _table(0.1, 0.1, replicas=1, max_steps=2),
    "cancelled": _table(0.5, 0.7, 0.5, seed=1, replicas=5),
    "running": _table(0.5, 0.7, 0.5, seed=2, replicas=10, precision="interface=0.1"),
}
EXTENSIONS = {"reordered": _table(0.6, 0.5, 0.4), "lagging": {"max_steps": 30}}


def _start(processes, release, settings, out, sleep=0):
    pd.DataFrame(settings["points"]).to_csv(processes.folder / "rows.csv", index=False)
    return start(processes, release, settings | {"points": "rows.csv"}, out, sleep)


def _interrupt(processes, release, name):
    out = SAMPLES / f"{name}.nc"
    if earlier := INTERRUPTED[name]:
        _start(processes, release, earlier, out).ends()
    run = _start(processes, release, REPEATED, out, sleep=0.5)
    pieces = SAMPLES / f"{name}.nc.journal/pieces"
    wait_for(lambda: pieces.exists() and pieces.stat().st_size and saved_runs(out) > 4)
    run.terminate()
    run.ends(130)


def _write_samples(release):
    for path in set(SAMPLES.iterdir()) - {SAMPLES / "table.nc"}:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        for name, sweeps in FILES.items():
            for settings in sweeps:  # its summary refuses a file with lagging rows
                _start(processes, release, settings, SAMPLES / f"{name}.nc").wait()
        for name in INTERRUPTED:
            _interrupt(processes, release, name)
        ids = write_service(processes, release, SERVED, EXTENSIONS, SAMPLES / "service")
    (SAMPLES / "ids.json").write_text(json.dumps(ids) + "\n")


if __name__ == "__main__":
    _write_samples(Path(sys.argv[1]).resolve())
