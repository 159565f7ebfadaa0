"""What a disk may hold after a power cut, given the calls that record_io.c has listed.

It promises no more than POSIX does. A file's data is safe once that file is synced, and a name
once its folder is. Until then data may be lost, cut short or have a hole, and any of the changes
to names may be lost while others, even later ones, are kept. Only a rename within a folder is
all or nothing.
"""

import itertools
import os
from pathlib import Path
from typing import NamedTuple

FOLDER = "folder"
FATES = "kept", "lost", "cut", "holed"


class Call(NamedTuple):
    name: str
    path: Path
    number: int
    data: bytes


def calls_in(log, folder):
    """Those that concern one folder."""
    for line in log.read_text("utf-8").splitlines():
        name, path, number, data = line.split("\t")
        if Path(path).is_relative_to(folder):
            yield Call(name, Path(path), int(number), bytes.fromhex(data))


def contents_of(folder):
    """A real folder, in the form of `Disk.states`."""
    return {
        path.relative_to(folder): FOLDER if path.is_dir() else path.read_bytes()
        for path in folder.rglob("*")
    }


def build(state, folder):
    """Make a state real. Its files are old, as after a restart of the machine."""
    folder.mkdir()
    for name, content in sorted(state.items()):
        if content is FOLDER:
            (folder / name).mkdir()
        else:
            (folder / name).write_bytes(content)
            os.utime(folder / name, (0, 0))


class _File:
    def __init__(self, data=b""):
        self.synced, self.current, self.writes = data, bytearray(data), []

    def change(self, call):
        if call.name == "write":
            self.current.extend(bytes(max(0, call.number - len(self.current))))
            self.current[call.number : call.number + len(call.data)] = call.data
            self.writes.append(call)
        else:
            self.current = self.current[: call.number].ljust(call.number, b"\0")

    def sync(self):
        self.synced, self.writes = bytes(self.current), []

    def after(self, fate):
        if fate == "lost":
            return self.synced
        data = self.current.copy()
        if fate == "cut" and self.writes:
            del data[self.writes[-1].number + len(self.writes[-1].data) // 2 :]
        if fate == "holed" and self.writes:
            start, half = self.writes[0].number, len(self.writes[0].data) // 2
            data[start : start + half] = bytes(half)
        return bytes(data)


class Disk:
    def __init__(self, root, state):
        self._root = root
        self._synced = {
            root / name: content if content is FOLDER else _File(content)
            for name, content in state.items()
        }
        self._unsynced = []  # changes to the names of one folder each; None removes a name

    def apply(self, call):
        path, found = call.path, self._names(self._unsynced).get(call.path)
        match call.name:
            case "create" | "mkdir" if found is None:
                self._unsynced.append({path: FOLDER if call.name == "mkdir" else _File()})
            case "write" | "truncate":
                found.change(call)
            case "remove":
                self._unsynced.append({path: None})
            case "rename" if (new := Path(call.data.decode())).parent == path.parent:
                self._unsynced.append({path: None, new: found})
            case "rename":
                self._unsynced += [{path: None}, {new: found}]
            case "sync" if isinstance(found, _File):
                found.sync()
            case "sync":
                here = [change for change in self._unsynced if next(iter(change)).parent == path]
                self._synced = self._names(here)
                self._unsynced = [change for change in self._unsynced if change not in here]

    def state(self, fate):
        """With all that is not synced "kept", as when only the process dies, or "lost"."""
        return self._state(self._names(self._unsynced if fate == "kept" else []), fate)

    def states(self):
        """Each maps the names that are left to their contents."""
        for kept in itertools.product([True, False], repeat=len(self._unsynced)):
            names = self._names(itertools.compress(self._unsynced, kept))
            yield from (self._state(names, fate) for fate in FATES)

    def _names(self, changes):
        names = dict(self._synced)
        for change in changes:
            names |= change
        return {path: entry for path, entry in names.items() if entry is not None}

    def _state(self, names, fate):
        return {
            path.relative_to(self._root): entry if entry is FOLDER else entry.after(fate)
            for path, entry in names.items()
            if path.parent == self._root or path.parent in names
        }
