"""Writing to a standard stream as a courtesy, which may fail without harm.

The terminal may be gone, the pipe closed, the disk full, or the encoding too narrow for a name.
None of that may stop a sweep or change the exit status.
"""

from __future__ import annotations

import contextlib
import io
import os
from typing import TextIO

from cluster.system import processes


class Courtesy(io.TextIOBase):
    """A stream that passes text on at once, and drops what cannot be passed on."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self._stream, "encoding", None) or "utf-8"

    def isatty(self) -> bool:
        with contextlib.suppress(AttributeError, OSError, ValueError):
            return self._stream is not None and self._stream.isatty()
        return False

    def fileno(self) -> int:
        return super().fileno() if self._stream is None else self._stream.fileno()

    def write(self, text: str) -> int:
        if self._stream is not None:
            try:
                fitting = text.encode(self.encoding, "backslashreplace").decode(self.encoding)
                self._stream.write(fitting)
                self._stream.flush()
            except (OSError, ValueError):
                discard_buffer(self._stream)
        return len(text)


def discard_buffer(stream: TextIO) -> None:
    """Drop what a stream failed to write. Python would try again as it exits, and exit with 120."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        own = os.dup(descriptor := stream.fileno())
        try:
            processes.point_at_nothing(descriptor)
            stream.flush()
        finally:
            os.dup2(own, descriptor)
            os.close(own)
