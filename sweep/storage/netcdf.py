"""Reading a results file."""

from __future__ import annotations

import json
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from model.rules import OBSERVABLES
from sweep.errors import InputError
from sweep.runs import HEAD, Runs
from sweep.spec.grid import Slab
from sweep.spec.settings import parse_spec
from sweep.storage import hdf5, layout
from sweep.storage.variables import FORMAT, RESULTS, check_format

_REINTERPRETING = {"scale_factor", "add_offset", "missing_value", "_Unsigned"}


class ResultFile(AbstractContextManager["ResultFile"]):
    """An open file with the shape and types that its spec calls for.

    It stays as it is even if its path is replaced. `checks.open_sound` also checks its values.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        with ExitStack() as stack:
            self._file = stack.enter_context(hdf5.open_for_reading(h5py.File, path))
            try:
                if hdf5.attribute(self._file, "format") != FORMAT:
                    raise InputError(f"{path} is not a results file of schelling-sweep")
                self._variables: dict[str, Any] = {}
                self._read_header()
                self._check_layout()
            except InputError:
                raise
            except (OSError, KeyError, RuntimeError, ValueError) as error:
                raise InputError(f"{path} is damaged ({error})") from None
            self._resources = stack.pop_all()

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def changed(self, evidence: str) -> InputError:
        """A selection saved from xarray keeps our attributes, which then no longer describe it."""
        return InputError(
            f"{self.path} was changed by another program and no longer fits its spec ({evidence}); "
            "xarray.open_dataset still reads it"
        )

    def names(self) -> list[str]:
        """Of all variables and groups."""
        return hdf5.variables(self._file)

    def attributes(self, name: str | None = None) -> dict[str, Any]:
        """Of a variable, or of the file."""
        return hdf5.attributes(self._file if name is None else self._variables[name])

    def read(self, name: str, index: Any = ...) -> NDArray[Any]:
        """Values as stored, with fill values where a run is not completed."""
        return np.asarray(self._stored(name, index), RESULTS[name].dtype)

    def runs(self, slab: Slab) -> Runs:
        """The completed runs of any box of cells."""
        done = self.read("completed", slab)
        heads = np.empty(np.count_nonzero(done), HEAD)
        corner = np.array([part.start for part in slab])[:, None]
        cells = np.ravel_multi_index(tuple(np.nonzero(done) + corner), self.spec.grid.shape)
        heads["key"], heads["rows"] = self.spec.grid.keys(cells), len(self.spec.times)
        for name in "steps", "convergence_time":
            heads[name] = self.read(name, slab)[done]
        series = np.stack([self.read(name, slab)[done].ravel() for name in OBSERVABLES], axis=1)
        counts = np.stack([self.read(name, slab)[done] for name in ("final_a", "final_b")], axis=1)
        return Runs(heads, series, counts)

    def _stored(self, name: str, index: Any = ...) -> NDArray[Any]:
        try:
            return np.asarray(self._variables[name][index])
        except (OSError, RuntimeError) as error:
            raise InputError(f"{self.path} is damaged: cannot read {name} ({error})") from None

    def _read_header(self) -> None:
        found = self.attributes()

        def number(name: str) -> int:
            if not isinstance(value := found.get(name), int) or value < 0:
                raise self.changed(f"the attribute {name} is not a whole number")
            return value

        check_format(self.path, number("format_version"))
        self.stream_version, self.pending = number("stream_version"), number("pending_runs")
        try:
            self.spec = parse_spec(json.loads(found["spec"]))
        except (KeyError, TypeError, ValueError, AttributeError):
            raise self.changed("the attribute spec is not a spec") from None

    def _check_layout(self) -> None:
        found, constants = self._variables, layout.constants(self.spec)
        for name in (*constants, *RESULTS):
            found[name] = self._file.get(name)
            if not isinstance(found[name], h5py.Dataset):
                raise self.changed(f"{name} is missing")
        for name, values in constants.items():
            if not np.array_equal(self._constant(name), values):
                raise self.changed(f"{name} has other values")
        for name, variable in RESULTS.items():
            stored, shape = found[name], tuple(len(constants[dim]) for dim in variable.dims)
            scales = [found[dim] for dim in variable.dims]
            if stored.shape != shape or not hdf5.has_dimensions(stored, scales):
                raise self.changed(f"{name} has other dimensions")
            if stored.dtype.newbyteorder("=") != variable.stored:
                raise self.changed(f"{name} is {stored.dtype}, not {np.dtype(variable.dtype)}")
            fill = hdf5.attribute(stored, "_FillValue")
            if _REINTERPRETING.intersection(stored.attrs) or str(fill) != str(variable.fill):
                raise self.changed(f"{name} is encoded in another way")

    def _constant(self, name: str) -> NDArray[Any]:
        values = self._stored(name)
        if values.dtype == "S1":
            values = values.view(f"S{values.shape[-1]}")[..., 0]
        if values.dtype.kind in "SO":
            return np.char.decode(values.astype(bytes), "utf-8", "replace")
        return values
