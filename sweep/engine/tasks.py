"""Turning cells into tasks, with whatever is saved that a worker needs for them."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable

import numpy as np

from cluster.executor import Task
from model.graph import Graph
from sweep.engine.batch import VERSION, Batch, Job
from sweep.engine.output import Output
from sweep.engine.pace import seconds_to_repay
from sweep.spec.grid import Cells
from sweep.storage.index import CUT_SHORT

BATCH_BYTES = 64 << 20  # of results, before compression
_ENCODING_BYTES = 8 << 20  # less is encoded sooner by the driver, when it writes the file
_SMALL_GRAPH_NODES = 500
_ENCODING_RATE = 5e6  # compressed bytes a second; over a slower link the driver encodes sooner


class Tasks:
    def __init__(self, output: Output, upload_rate: Callable[[], float]) -> None:
        store, self._upload_rate = output.store, upload_rate
        self._output, self._store, self._index = output, store, store.index
        self._blocks = store.index.blocks
        self.most_runs = max(1, BATCH_BYTES // store.spec.run_bytes)
        block_bytes = store.spec.run_bytes * store.index.chunking.runs
        self._blocks_per_task = max(1, _ENCODING_BYTES // block_bytes)
        graphs = store.spec.graphs.items()
        self._graphs = {digest: dataclasses.replace(graph, shapes="") for digest, graph in graphs}
        self._copies_sent: Counter[str] = Counter()  # of each graph
        self._to_encode = list(filter(output.awaits_encoding, store.index.held()))

    def running(self, cells: Cells, seconds: float, urgent: bool, slots: int) -> Task:
        jobs = [self._job(part) for part in self._blocks.split(cells)]
        digests = {digest for job in jobs for digest in job.subgrid.values_of("topology")}
        states = sum(encoded.nbytes for job in jobs for encoded in job.paused)
        seconds = max(seconds, seconds_to_repay(states, self._upload_rate() / slots))
        return self._task(jobs, {d: self._graph(d, slots) for d in digests}, seconds, urgent)

    def note_lacking(self, digests: tuple[str, ...]) -> None:
        """A worker did not have these graphs, so they go out once more."""
        self._copies_sent.subtract(digests)

    def note_saved(self, cell: int) -> None:
        if self._output.awaits_encoding(block := self._blocks.of(cell)):
            self._to_encode.append(block)

    def has_encoding(self) -> bool:
        return len(self._to_encode) >= self._blocks_per_task and self._workers_encode()

    def _workers_encode(self) -> bool:
        """Return whether saved runs are worth sending back to a worker for their encoding."""
        return self._upload_rate() >= _ENCODING_RATE

    def encoding(self, urgent: bool) -> Task:
        """Make a task that aligns blocks from several tasks, or from a file with other chunks."""
        blocks = [self._to_encode.pop() for _ in range(self._blocks_per_task)]
        no_runs = np.empty(0, np.int64)
        jobs = [Job(self._blocks.subgrid(b), no_runs, self._index.runs_of(b), True) for b in blocks]
        return self._task(jobs, {}, 0, urgent)

    def _job(self, cells: Cells) -> Job:
        block = self._blocks.of(int(cells[0]))
        subgrid, paused = self._blocks.subgrid(block), self._store.checkpoints.of(cells)
        if len(paused) == len(cells):  # a long run does not carry its block from task to task
            return Job(subgrid, cells - block, [], False, paused)
        completes_block = self._output.todo.completes(block, len(cells))
        completes_block &= self._workers_encode() or not self._index.has_runs(block)
        needs_block = completes_block or CUT_SHORT in self._index.state[cells]
        saved = self._index.runs_of(block) if needs_block else []
        return Job(subgrid, cells - block, saved, completes_block, paused)

    def _graph(self, digest: str, slots: int) -> Graph | None:
        """Workers keep graphs, so a large one goes out about once for each of them."""
        graph = self._graphs[digest]
        if (
            len(graph.names or graph.weights or graph.residents or graph.start or ())
            > _SMALL_GRAPH_NODES
        ):
            self._copies_sent[digest] = min(self._copies_sent[digest], slots)
            if self._copies_sent[digest] == slots:
                return None
            self._copies_sent[digest] += 1
        return graph

    def _task(
        self, jobs: list[Job], graphs: dict[str, Graph | None], seconds: float, urgent: bool
    ) -> Task:
        spec = self._store.spec
        chunking = self._index.chunking
        batch = Batch(
            jobs,
            graphs,
            spec.seed,
            spec.common_rules,
            spec.times,
            chunking,
            seconds,
            spec.sweep_type,
        )
        return Task("sweep.engine.worker", "run_batch", VERSION, batch, urgent)
