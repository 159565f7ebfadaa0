"""The file and the journal of one output, seen together as the cells of one grid."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from sweep.errors import InputError
from sweep.spec.grid import Cells
from sweep.spec.spec import Spec
from sweep.storage import atomic
from sweep.storage.chunks import blocks
from sweep.storage.chunks.encoded import EncodedRuns
from sweep.storage.index import Index
from sweep.storage.journal.checkpoints import Checkpoints
from sweep.storage.netcdf import checks, writer
from sweep.storage.saved import Saved


class Store:
    """Making a store changes nothing on disk. To save runs, begin its journal first."""

    def __init__(
        self,
        saved: Saved,
        spec: Spec,
        keep_foreign_checkpoints: bool,
        check_stop: Callable[[], None],
    ) -> None:
        self.spec, self.journal, self._saved = spec, saved.journal, saved
        if file := saved.file:
            chunking = blocks.chunking_to_extend(spec, file.spec, file.chunking)
            self.index = Index(spec, chunking, check_stop)
            self.index.add(file)
        else:
            self.index = Index(spec, blocks.chunking_for(spec), check_stop)
        self.has_new_runs = self.index.add(self.journal)  # that the file lacks
        self.checkpoints = Checkpoints(self.journal, self.index, keep_foreign_checkpoints)

    def save(self, encoded: EncodedRuns) -> Cells:
        """Save finished runs, and return their cells."""
        self.index.note(self.journal, self.journal.append(encoded), encoded.header)
        self.has_new_runs = True
        cells = encoded.header.cells_on(self.spec.grid, self.spec.max_steps)
        self.checkpoints.drop(cells)
        return cells

    def sync(self) -> None:
        """Make what was saved a second ago safe from a power cut. Call this often."""
        self.journal.sync()
        self.checkpoints.save()

    def write(self, path: Path, spec: Spec, pending: int) -> None:
        """Write every saved run to a new file, whose grid may leave out cells without runs."""
        index = self.index
        if spec is not self.spec:
            index = index.on(spec, blocks.chunking_to_extend(spec, self.spec, index.chunking))
        writer.write(path, index, pending)

    def replace_file(self, spec: Spec, pending: int) -> None:
        """Write such a file in the place of the output's. Nothing can be read after that."""
        output, file = self._saved.path, self._saved.file
        with atomic.replacing(output, scratch=self.journal.folder) as temporary:
            self.write(temporary, spec, pending)
            checks.check_written(temporary)
            self.journal.confirm(within=0)
            if atomic.stamp(output) not in (self._saved.stamp, None):
                raise InputError(f"{output} was changed while the sweep ran")
            if file:
                file.close()  # Windows cannot replace an open file
