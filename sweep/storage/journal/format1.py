"""Reading a journal of format 1, whose runs are not compressed.

``runs``          records of finished runs
``checkpoint-*``  one record each, with the state of a long run

Results files of format 1 need nothing special: they differ only in the sides of their chunks.
"""

from __future__ import annotations

import json
import tempfile
import zlib
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from model.rules import ALWAYS_RECORDED, Run
from sweep.spec.grid import AXES, DIMS, ProductGrid
from sweep.spec.spec import Spec
from sweep.spec.variables import OF_TWO_KINDS
from sweep.storage.chunks import codec
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.chunks.table import RunTable
from sweep.storage.journal import records
from sweep.storage.versions import format_of

LOG, _CHECKPOINTS = "runs", "checkpoint-*"
_VARIANTS = ("fitness", "destination", "selection", "delta")
_KEY = [("epsilon", "<f8"), ("rho", "<f8"), ("L", "<i8"), ("replica", "<i8")]
_HEAD = np.dtype([*_KEY, ("steps", "<i8"), ("convergence_time", "<f8"), ("rows", "<i8")])


class Conversion(NamedTuple):
    """A journal in today's format. It is temporary, since readers may change nothing."""

    log: IO[bytes]
    checkpoints: list[EncodedRuns]
    damaged: int  # records that were left out


def convert(folder: Path, spec: Spec, new_salt: int) -> Conversion:
    salt, damaged = salt_of(spec), 0
    log = tempfile.TemporaryFile()  # noqa: SIM115
    for payload in records.all_in(folder / LOG, [salt]):
        if payload is None:
            damaged += 1
        else:
            log.write(records.pack(_runs_from(payload, spec).to_bytes(), new_salt))
    log.flush()
    checkpoints = [
        _runs_from(payload, spec)
        for path in folder.glob(_CHECKPOINTS)
        for payload in records.valid_in(path, [salt])
    ]
    return Conversion(log, checkpoints, damaged)


def files(folder: Path) -> list[Path]:
    return [*folder.glob(LOG), *folder.glob(_CHECKPOINTS)]


def salt_of(spec: Spec) -> int:
    if spec.grid.dims != DIMS or format_of(spec) > 2:  # which format 1 did not have
        return 0
    identity = {name: spec.settings[name] for name in (*_VARIANTS, "seed", "time")} | {
        "stream version": spec.stream_version,
        "topology": spec.settings["topology"].digest,
        "weights": spec.graph.weights and spec.graph.digest,
    }
    return zlib.crc32(json.dumps(identity, sort_keys=True).encode())


def _runs_from(data: bytes, spec: Spec) -> EncodedRuns:
    """A record has three sizes, then the heads, the series and the counts of its runs."""
    sizes = np.frombuffer(data, "<i8", 3)
    count, rows, nodes = sizes.tolist()
    heads = np.frombuffer(data, _HEAD, count, sizes.nbytes)
    series = np.frombuffer(data, "<f8", rows * len(ALWAYS_RECORDED), sizes.nbytes + heads.nbytes)
    counts = np.frombuffer(data, "<i4", offset=sizes.nbytes + heads.nbytes + series.nbytes)
    each_series = np.split(series.reshape(rows, -1), np.cumsum(heads["rows"])[:-1])
    each_counts = counts.reshape(count, 2, nodes)
    runs = list(map(Run, heads["steps"], heads["convergence_time"], each_series, each_counts))

    values, indices = {name: spec.grid.values_of(name) for name in ("topology", *_VARIANTS)}, []
    for name in AXES:
        axis, index = np.unique(heads[name], return_inverse=True)
        values[name] = tuple(axis.tolist())
        indices.append(index)
    subgrid = ProductGrid.of(values, range(int(heads["replica"].max()) + 1))
    cells = np.ravel_multi_index((*indices, heads["replica"]), subgrid.shape[-len(_KEY) :])
    return codec.encode_unaligned(
        subgrid, RunTable.of(np.asarray(cells), runs, ALWAYS_RECORDED, OF_TWO_KINDS)
    )
