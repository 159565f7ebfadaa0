"""On PYTHONPATH, this makes real worker processes slow or faulty as FAULTS (JSON) says.

log: a file to which every run appends "epsilon replica first_step"
sleep: seconds added to every run, or repeat of an escape estimate
pause: every task runs out of time after one slice, however fast the machine is
raise, die: a replica number that raises, or that kills its worker
stream: the stream version that the process claims
missing: the process cannot import the package
"""

import json
import math
import os
import sys
import time
from importlib.machinery import PathFinder
from pathlib import Path

FAULTS = json.loads(os.environ.get("FAULTS", "{}"))


def shortened(deadline):
    return -math.inf if FAULTS.get("pause") else deadline


def patch_simulator(module):
    run = module.PointSimulator.run

    def faulty(self, replica, until, resume=None, deadline=None):
        if deadline is None:  # the warm-up
            return run(self, replica, until, resume)
        if "log" in FAULTS:
            with Path(FAULTS["log"]).open("a") as log:
                log.write(f"{self.rules.epsilon} {replica} {resume.steps if resume else 0}\n")
        if replica == FAULTS.get("raise"):
            raise ArithmeticError("bad luck")
        if replica == FAULTS.get("die"):
            os._exit(7)
        time.sleep(FAULTS.get("sleep", 0))
        return run(self, replica, until, resume, shortened(deadline))

    module.PointSimulator.run = faulty


def patch_escaper(module):
    run = module.Escaper.run

    def slow(self, repeat, budget, state=None, deadline=math.inf):
        time.sleep(FAULTS.get("sleep", 0))
        return run(self, repeat, budget, state, shortened(deadline))

    module.Escaper.run = slow


def patch_model(module):
    module.STREAM_VERSION = FAULTS.get("stream", module.STREAM_VERSION)


PATCHES = {
    "model": patch_model,
    "model.point": patch_simulator,
    "model.escape.escaper": patch_escaper,
}


class Finder:
    def find_spec(self, name, path, target=None):
        if FAULTS.get("missing") and name in ("sweep", "model", "cluster"):
            raise ModuleNotFoundError(f"No module named {name!r}")
        patch = PATCHES.get(name)
        if patch is None:
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (execute(module), patch(module))
        return spec


sys.meta_path.insert(0, Finder())
