"""The service's sweeps: each is the ordinary driver in a thread, on one shared executor.

A sweep's folder holds ``spec.json``, its output with the journal, and, once it has ended
or was cancelled, ``status.json``. A sweep without a status is running, also after a restart.
"""

from __future__ import annotations

import json
import logging
import math
import shutil
import threading
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cluster.executor import Executor
from cluster.system import files
from sweep.engine.driver import Cancelled, run_sweep
from sweep.errors import InputError, SweepError
from sweep.progress import Progress, Reporter
from sweep.remedies import Message, Text, Wording
from sweep.service import limits
from sweep.service.copies import Copies
from sweep.service.extension import extended
from sweep.service.protocol import MAX_ACTIVE_SWEEPS, Status, sweep_id
from sweep.service.wording import for_clients, for_pages
from sweep.spec.parsing import parse_spec
from sweep.spec.spec import Spec
from sweep.storage import atomic

_log = logging.getLogger(__name__)


class UnknownSweep(LookupError):
    pass


class QueueFull(Exception):
    pass


class _Sweep(Reporter):
    """A folder, and the thread that runs it. The driver's reports become its status."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.output = folder, folder / "results.nc"
        self.spec = parse_spec(json.loads((folder / "spec.json").read_bytes()))
        self.status = Status(id=folder.name, state="running", done=0, total=self.spec.grid.size)
        self.page_message = ""  # the message of an ended sweep, as a page words it
        self._record = folder / "status.json"
        if self._record.exists():
            fields = json.loads(self._record.read_bytes())
            self.status = Status.model_validate(fields)
            self.page_message = fields.get("page_message", self.status.message)
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self, executor: Executor) -> None:
        self.stop()
        files.delete(self._record)
        self._change(state="running", message="", failed=0, failures=[])
        self._stop.clear()
        self._thread = threading.Thread(target=self._run, args=(executor,), daemon=True)
        self._thread.start()

    def change_spec(self, spec: Spec) -> None:
        self.stop()
        files.delete(self._record)  # first, so that no crash leaves a larger spec done
        atomic.write_bytes(self.folder / "spec.json", spec.to_json().encode())
        self.spec = spec

    def stop(self, wait: bool = True) -> None:
        self._stop.set()
        if wait and self._thread is not None:
            self._thread.join()

    def end(self, state: str, message: Text = "") -> None:
        text = self._worded(message, for_clients)
        ended = self.status.model_copy(
            update={"state": state, "message": text, "workers": 0, "seconds_left": None}
        )
        self.page_message = self._worded(message, for_pages)
        record = ended.model_dump(mode="json") | {"page_message": self.page_message}
        try:
            atomic.write_bytes(self._record, json.dumps(record).encode())
        except OSError as error:
            _log.error("cannot record the end of sweep %s: %s", ended.id, error)
        self.status = ended  # last, so that an end that a client has seen survives a crash

    def update(self, progress: Progress) -> None:
        fields = progress._asdict()
        waiting, warning = fields.pop("waiting"), fields.pop("warning")
        self._change(message=waiting or warning, **fields)

    def _worded(self, message: Text, wording: Wording) -> str:
        """Clients name a sweep by its id, and learn no path of this machine."""
        text = Message(message).worded(wording)
        return text.replace(str(self.output), "the result").replace(str(self.folder), "the sweep")

    def _change(self, **fields: object) -> None:
        self.status = self.status.model_copy(update=fields)

    def _run(self, executor: Executor) -> None:
        try:
            shortfall = run_sweep(self.spec, self.output, executor, self, stop=self._stop)
        except Cancelled:
            pass
        except (SweepError, InputError) as error:
            self.end("failed", error.message)
        except Exception as error:
            _log.exception("sweep %s failed", self.status.id)
            self.end("failed", f"{type(error).__name__}; see the service's log")
        else:
            self.end("done", shortfall)


class Coordinator:
    def __init__(self, data: Path, executor: Executor) -> None:
        self.data, self._executor = data, executor
        self._root, self.scratch = data / "sweeps", data / "scratch"
        shutil.rmtree(self.scratch, ignore_errors=True)
        for folder in self._root, self.scratch:
            folder.mkdir(exist_ok=True)
        self.copies = Copies(self.scratch)
        self._lock = threading.Lock()
        self._sweeps: dict[str, _Sweep] = {}
        for path in sorted(self._root.glob("*/spec.json"), key=lambda path: path.stat().st_mtime):
            try:
                self._sweeps[path.parent.name] = sweep = _Sweep(path.parent)
            except ValueError as error:
                _log.error("skipping %s until it is submitted again: %s", path.parent, error)
            else:
                if sweep.status.state == "running":
                    sweep.start(executor)

    def submit(self, spec: Spec) -> Status:
        """Start a sweep, resume it, or just report on it: a spec always gets the same id."""
        id = sweep_id(spec)
        with self._lock:
            sweep = self._sweeps.get(id)
            if sweep and sweep.spec.grid.misplaces(spec.grid):
                raise InputError(
                    f"sweep {id} began as this table, but an extension has put its rows in another "
                    "order. Fetch that sweep and find the rows by their settings, not by their "
                    "numbers; or submit this table with another seed, or remove that sweep first"
                )
            if sweep and sweep.status.state in ("running", "done"):
                return self.status(id)
            self._check_room(id, spec)
            if sweep is None:
                folder = self._root / id
                folder.mkdir(exist_ok=True)
                files.delete(folder / "status.json")
                atomic.write_bytes(folder / "spec.json", spec.to_json().encode())
                self._sweeps[id] = sweep = _Sweep(folder)
            sweep.start(self._executor)
            return sweep.status

    def extend(self, id: str, settings: Mapping[str, Any]) -> Status:
        """Add to a sweep. It keeps its id, and computes only what is missing."""
        with self._lock:
            sweep = self._find(id)
            spec = extended(sweep.spec, settings)
            self._check_room(id, spec)
            sweep.change_spec(spec)
            self.copies.forget(id)
            sweep.start(self._executor)
            return sweep.status

    def resume(self, id: str) -> None:
        with self._lock:
            sweep = self._find(id)
            if sweep.status.state in ("failed", "cancelled"):
                self._check_room(id, sweep.spec)
                sweep.start(self._executor)

    def spec(self, id: str) -> Spec:
        return self._find(id).spec

    def status(self, id: str) -> Status:
        return self._shared(self._find(id).status)

    def for_pages(self, status: Status) -> Status:
        """Return a status with its message as a page words it."""
        sweep = self._sweeps.get(status.id)
        if sweep is None or status.state == "running":
            return status
        return status.model_copy(update={"message": sweep.page_message})

    def statuses(self) -> list[Status]:
        return [status for status, _ in self.sweeps()]

    def sweeps(self) -> list[tuple[Status, Spec]]:
        return [(self._shared(sweep.status), sweep.spec) for sweep in list(self._sweeps.values())]

    def output(self, id: str) -> Path:
        return self._find(id).output

    def cancel(self, id: str) -> Status:
        with self._lock:
            sweep = self._find(id)
            sweep.stop()
            if sweep.status.state == "running":
                sweep.end("cancelled")
            return sweep.status

    def remove(self, id: str) -> None:
        with self._lock:
            sweep = self._find(id)
            sweep.stop()
            # In one step, so that no crash leaves half of it.
            removed = self.scratch / uuid.uuid4().hex
            files.replace(sweep.folder, removed)
            del self._sweeps[id]
            self.copies.forget(id)
            shutil.rmtree(removed, ignore_errors=True)

    def close(self) -> None:
        """Stop every sweep where it is; the next start carries on."""
        self.copies.close()
        for wait in False, True:  # all are told first, so that they wind down together
            for sweep in list(self._sweeps.values()):
                sweep.stop(wait)

    def _check_room(self, id: str, spec: Spec) -> None:
        others = [
            sweep.spec
            for sweep in self._sweeps.values()
            if sweep.status.state == "running" and sweep.status.id != id
        ]
        if len(others) >= MAX_ACTIVE_SWEEPS:
            raise QueueFull(f"{MAX_ACTIVE_SWEEPS} sweeps are running, which is the limit")
        if excess := limits.excess_together([*others, spec]):
            raise QueueFull(f"with the sweeps that are running, {excess}; try again later")

    def _shared(self, status: Status) -> Status:
        """Correct the time left for the other sweeps, since a driver believes that it is alone.

        Until this sweep ends, each other gets as much time as it does, or all that it needs.
        """
        if status.seconds_left is None:
            return status
        rivals = [sweep.status.seconds_left or 0 for sweep in list(self._sweeps.values())]
        seconds = math.fsum(min(rival, status.seconds_left) for rival in rivals)
        return status.model_copy(update={"seconds_left": round(seconds, 1)})

    def _find(self, id: str) -> _Sweep:
        try:
            return self._sweeps[id]
        except KeyError:
            raise UnknownSweep(f"there is no sweep {id!r}") from None
