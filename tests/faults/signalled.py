"""Interrupts one piece of work after each of its changes to the disk, under record_io.c.

The arguments are the name of the work and a folder. Every rerun is made in this same process, as
in a notebook, so a lock that an interruption leaves behind is noticed too. The last line printed
is the number of interruptions and of distinct states that they left.
"""

import ctypes
import functools
import itertools
import shutil
import signal
import sys
from pathlib import Path

from xarray.testing import assert_identical

import sweep
from sweep.engine.merge import merge
from tests.faults.disk import build, contents_of
from tests.inline import run_inline

OUT = Path("out.nc")
RUNS = {"epsilon": [0.1, 0.5], "topology": "ring:6", "replicas": 2, "max_steps": 5}
ESCAPE = {"escape": True, "epsilon": 0.6, "topology": "ring:6", "L": 3, "rho": 0.65, "replicas": 1}


def _extend(settings, folder):
    run_inline(folder / OUT, **settings)


def _merge(folder):
    merge([folder / OUT, folder / "other.nc"], folder / OUT, False, print)


WORK = {
    "grid": ({OUT: RUNS}, functools.partial(_extend, RUNS | {"replicas": 3, "max_steps": 7})),
    "goal": ({OUT: RUNS}, functools.partial(_extend, RUNS | {"precision": "interface=0.5"})),
    "escape": ({OUT: ESCAPE}, functools.partial(_extend, ESCAPE | {"replicas": 5})),
    "merge": ({OUT: RUNS, "other.nc": RUNS | {"epsilon": 0.7}}, _merge),
}
"""By name, the results that are there before, and what is then done in their folder."""


class Interruptions:
    def __init__(self, name, folder):
        files, self.work = WORK[name]
        self.folder, self.states = folder, set()
        folder.mkdir()
        for file, settings in files.items():
            run_inline(folder / file, **settings)
        self.before = contents_of(folder)
        self.work(folder)
        self.expected, self.right_files = sweep.open(folder / OUT), set()

    def try_all(self):
        library = ctypes.CDLL(None)
        left = ctypes.c_int.in_dll(library, "changes_left")
        number = ctypes.c_int.in_dll(library, "signal_number")
        for changes in itertools.count(1):
            shutil.rmtree(self.folder)
            build(self.before, self.folder)
            number.value, left.value = (signal.SIGINT, signal.SIGTERM)[changes % 2], changes
            try:
                self.work(self.folder)
            except KeyboardInterrupt:
                self.check(f"after change {changes}")
            else:
                assert left.value, f"the signal after change {changes} was swallowed"
                break
        left.value = 0
        return changes - 1

    def check(self, where):
        state = contents_of(self.folder)
        if state[OUT] != self.before[OUT]:
            self.check_file(where)
        if (key := frozenset(state.items())) not in self.states:
            self.states.add(key)
            self.work(self.folder)
            self.check_file(where)
            assert contents_of(self.folder).keys() == self.before.keys(), f"leftovers {where}"

    def check_file(self, where):
        if (data := (self.folder / OUT).read_bytes()) not in self.right_files:
            print("reading the file", where, flush=True)
            assert_identical(sweep.open(self.folder / OUT), self.expected)
            self.right_files.add(data)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as the command has it
    signal.signal(signal.SIGINT, signal.default_int_handler)
    interruptions = Interruptions(sys.argv[1], Path(sys.argv[2]))
    print(interruptions.try_all(), len(interruptions.states))
