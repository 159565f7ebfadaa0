"""The samples in tests/data/format-1, and how release 0.1.0 (commit 0264f4e) wrote them.

To write them again: python -m tests.samples.format1 FOLDER_OF_THAT_COMMIT
"""

import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import httpx

from tests.cases import saved_runs
from tests.processes import ROOT, Processes, flags, wait_for

SAMPLES = ROOT / "tests/data/format-1"
SMALL = {"epsilon": [0.1, 0.5], "topology": "torus:4x4", "replicas": 2, "max_steps": 105}
CITY = {
    "epsilon": [0.1, 0.4],
    "rho": [0.6, 0.8],
    "L": [20, 30],
    "topology": SAMPLES / "city.csv",
    "weights": SAMPLES / "weights.csv",
    "fitness": "node",
    "destination": "vacancy",
    "selection": "node",
    "delta": 0.05,
    "time": [0, 1, 5],
    "seed": 2**64 - 1,
    "replicas": 1,
    "max_steps": 8,
}

FILES = {"small": SMALL, "city": CITY}
"""Finished sweeps, by name."""

INTERRUPTED = {
    "paused": (None, {"epsilon": [0.1, 0.5], "replicas": 2, "max_steps": 2300}),
    "longer": ("small", SMALL | {"epsilon": [0.1, 0.15, 0.5], "max_steps": 150}),
    "wider": ("city", CITY | {"L": [20, 25, 30], "replicas": 2}),
    "replaced": ("small", SMALL | {"seed": 3, "overwrite": True}),
}
"""By name, the file that a sweep started from, and its command."""

SERVED = {
    "done": SMALL,
    "cancelled": SMALL | {"seed": 1, "replicas": 4},
    "running": SMALL | {"seed": 2, "replicas": 4},
}


def copy_sample(name, folder):
    """Put a sample in a folder as out.nc, with its journal if it has one."""
    file, out = INTERRUPTED[name][0] if name in INTERRUPTED else name, folder / "out.nc"
    folder.mkdir(exist_ok=True)
    if file:
        shutil.copy(SAMPLES / f"{file}.nc", out)
    if name in INTERRUPTED:
        shutil.copytree(SAMPLES / f"{name}.nc.journal", folder / "out.nc.journal")
    return out


def environment_of(release, sleep):
    """The environment in which commands run a release's code, with so many seconds to a run."""
    path = f"{release}:{release}/tests/faults"
    return {"PYTHONPATH": path, "FAULTS": json.dumps({"sleep": sleep})}


def _interrupt(processes, release, name):
    file, settings = INTERRUPTED[name]
    out = processes.folder / f"{name}.nc"
    journal = out.with_suffix(".nc.journal")
    if file:
        shutil.copy(SAMPLES / f"{file}.nc", out)
    arguments = [flag.removesuffix("=True") for flag in flags(settings)]
    before = 0 if "overwrite" in settings else saved_runs(out)
    run = processes.sweep(
        "run", *arguments, "-o", out, "--workers=1", env=environment_of(release, 3)
    )
    wait_for(lambda: (journal / "spec").exists() and saved_runs(out) > before + (name != "paused"))
    if name == "paused":  # after one slice of a long run; it is saved on the way out
        time.sleep(4.5)
        run.terminate()
    else:
        run.kill()
    run.wait()
    shutil.copytree(journal, SAMPLES / journal.name)


def _serve(processes, release):
    service, ids = processes.service("--workers=1", env=environment_of(release, 1)), {}
    with httpx.Client(base_url=service.url, trust_env=False) as client:
        for state, settings in SERVED.items():
            id = ids[state] = client.post("/sweeps", json=settings).json()["id"]
            key, value = ("state", "done") if state == "done" else ("done", 2)
            wait_for(lambda id=id, k=key, v=value: client.get(f"/sweeps/{id}").json()[k] == v)
            if state == "cancelled":
                client.post(f"/sweeps/{id}/cancel").raise_for_status()
    service.kill()
    service.wait()
    shutil.copytree(processes.folder / "data", SAMPLES / "service")
    (SAMPLES / "ids.json").write_text(json.dumps(ids) + "\n")


def _write_samples(release):
    for name in *(f"{name}.nc.journal" for name in INTERRUPTED), "service":
        shutil.rmtree(SAMPLES / name, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        for name, settings in FILES.items():
            arguments = *flags(settings), "-o", SAMPLES / f"{name}.nc", "--overwrite", "--workers=1"
            assert processes.sweep("run", *arguments, env=environment_of(release, 0)).wait() == 0
        for name in INTERRUPTED:
            _interrupt(processes, release, name)
        _serve(processes, release)


if __name__ == "__main__":
    _write_samples(Path(sys.argv[1]).resolve())
