"""The samples in tests/data/format-2, and how commit 7576a96 wrote them.

To write them again: python -m tests.samples.format2 FOLDER_OF_THAT_COMMIT
The three of `EARLIER` come from before that commit, and are left as they are.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.cases import saved_runs
from tests.processes import ROOT, Processes, wait_for
from tests.samples.format1 import environment_of
from tests.samples.writing import start, write_service

SAMPLES = ROOT / "tests/data/format-2"

_TOWN = {"name": "town", "edges": [["a", "b"], ["b", "c"]]}
_TOWN["residents"] = {"a": [9, 1], "b": [4, 4], "c": [2, 7]}
_LISTS = {"epsilon": [0.3, 0.6], "topology": ["grid:2x3", _TOWN], "move": ["any", "better"]}
_RING = {"epsilon": 0.5, "topology": "ring:5", "replicas": 10, "max_steps": 8}
_CHAIN = {"escape": True, "epsilon": 0.3, "topology": "ring:6", "L": 3, "rho": 0.65, "replicas": 5}
EARLIER = {
    "lists": _LISTS | {"L": 12, "rho": 0.6, "replicas": 3, "max_steps": 12},
    "goal": _RING | {"precision": "interface=0.1"},
    "escape": _CHAIN | {"replicas": 6},
}
"""By name, settings that extend the sample."""

EVERY_AXIS = {
    "epsilon": [0.3, 0.6],
    "rho": [0.6, 0.7],
    "L": [12, 15],
    "topology": ["ring:3", "grid:2x2"],
    "fitness": ["neighborhood", "node"],
    "destination": ["node", "vacancy"],
    "selection": ["agent", "node"],
    "delta": ["none", 0.05],
    "share_b": [0.4, 0.5],
    "epsilon_b": ["none", 0.45],
    "move": ["any", "better", "happy"],
    "noise": [0, 0.1],
    "replicas": 1,
    "max_steps": 2,
    "time": [0],
}
REFINED = {"epsilon": [0.3, 0.9], "topology": "torus:4x4", "replicas": 10, "max_steps": 60}
REFINED |= {"time": [0], "precision": "magnetization=0.05", "resolution": 0.2}
PLAIN = _CHAIN | {"replicas": 1}
SPLITTING = {"escape": True, "epsilon": 0.2, "topology": "ring:6", "L": 120, "replicas": 1}
JAMMING = {"topology": "torus:5x6", "L": 24, "rho": 0.42, "epsilon": 0.37, "seed": 4}
FILES = {"every-axis": EVERY_AXIS, "refined": REFINED, "plain": PLAIN, "splitting": SPLITTING}
"""Finished sweeps, by name. The journal of "half-refined" is `REFINED`, interrupted."""

STAGES = {"Plain": "plain"} | dict.fromkeys(
    ["Pilot", "ProbeFlux", "ProbeClimb", "Flux", "Climb"], "splitting"
)
"""Each has a journal "paused-in-STAGE", of the sweep whose finished file is named here."""

SERVED = {
    "done": _RING | {"fitness": ["neighborhood", "node"], "replicas": 1},
    "escape": PLAIN,
    "extended": _RING | {"replicas": 1},
    "cancelled": _RING | {"seed": 1, "replicas": 5},
    "running": _RING | {"seed": 2, "precision": "interface=0.1"},
}
EXTENSION = {"epsilon": [0.5, 0.7], "move": ["any", "happy"]}


def _write_samples(release):
    for path in SAMPLES.iterdir():
        if path.name.partition(".")[0] not in EARLIER:
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        for name, settings in FILES.items():
            start(processes, release, settings, SAMPLES / f"{name}.nc").ends()
        start(processes, release, JAMMING | {"escape": True}, SAMPLES / "jamming.nc").ends()
        for stage, name in STAGES.items():
            arguments = SAMPLES / f"paused-in-{stage}.nc", stage, json.dumps(FILES[name])
            script = Path(__file__).with_name("pause_escape.py")
            processes.start("python", script, *arguments, env=environment_of(release, 0)).ends()
        run = start(processes, release, REFINED, out := SAMPLES / "half-refined.nc", sleep=0.2)
        wait_for(lambda: saved_runs(out) > 35)
        run.terminate()
        run.ends(130)
        ids = write_service(
            processes, release, SERVED, {"extended": EXTENSION}, SAMPLES / "service"
        )
    (SAMPLES / "ids.json").write_text(json.dumps(ids) + "\n")


if __name__ == "__main__":
    _write_samples(Path(sys.argv[1]).resolve())
