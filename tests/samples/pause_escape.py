"""Pauses one escape repeat in a given stage. It runs on the code of commit 7576a96, not on ours.

The arguments are the output, the name of the stage, and the settings as JSON.
"""

import contextlib
import io
import json
import sys
import threading
import zlib
from pathlib import Path

import numpy as np
from tests.sweep.inline import Inline

from model.escape import escaper, point
from sweep.engine.driver import Cancelled, run_sweep
from sweep.progress import Reporter
from sweep.readers.specfile import load_spec

SLICE = 20_000  # attempts, so that every stage pauses several times
PAUSES = 3  # within the stage, so that its fields have left their first values


def stage_of(state):
    with np.load(io.BytesIO(zlib.decompress(state))) as arrays:
        return arrays.files[0].partition(".")[0]


def pause_in(output, stage, settings):
    run, stop = escaper.Escaper.run, threading.Event()

    def until_the_stage(self, repeat, budget, state, deadline):
        pauses = 0
        while pauses < PAUSES:
            paused = run(self, repeat, budget, state, -np.inf)
            state = paused.state
            pauses += stage_of(state) == stage
        stop.set()
        return paused

    escaper.Escaper.run, point._SLICE = until_the_stage, SLICE
    with contextlib.suppress(Cancelled):
        run_sweep(load_spec(None, settings), output, Inline(), Reporter(), stop=stop)


if __name__ == "__main__":
    pause_in(Path(sys.argv[1]), sys.argv[2], json.loads(sys.argv[3]))
