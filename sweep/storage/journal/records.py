"""Checksummed records, in a file that may be torn or damaged anywhere.

A record is a marker, its length, the CRC-32 of its payload, the CRC-32 of those three,
and the payload. A *salt* starts the payload's checksum, so a record is valid only for the
sweep that wrote it. After damage, reading goes on at the next marker.
"""

from __future__ import annotations

import contextlib
import os
import struct
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO

from cluster.system import files

_MARKER = b"\x89SWEEP1\n"
_HEADER = struct.Struct("<8sQI")
_HEADER_SIZE = _HEADER.size + 4
_SEARCH_BYTES = 1 << 20


def pack(payload: bytes, salt: int) -> bytes:
    header = _HEADER.pack(_MARKER, len(payload), zlib.crc32(payload, salt))
    return b"".join([header, zlib.crc32(header).to_bytes(4, "little"), payload])


def read(file: IO[bytes], offset: int, salts: Collection[int]) -> bytes | None:
    """Return the payload of the record at an offset, if it is valid with one of the salts."""
    if (record := _read_unchecked(file, offset)) is None:
        return None
    payload, checksum = record
    return payload if any(zlib.crc32(payload, salt) == checksum for salt in salts) else None


def is_whole(file: IO[bytes], offset: int) -> bool:
    """Whether a record of its full length starts at an offset, whatever its salt."""
    return _read_unchecked(file, offset) is not None


def _read_unchecked(file: IO[bytes], offset: int) -> tuple[bytes, int] | None:
    file.seek(offset)
    header, check = file.read(_HEADER.size), file.read(4)
    if zlib.crc32(header).to_bytes(4, "little") != check or not header.startswith(_MARKER):
        return None
    _, length, checksum = _HEADER.unpack(header)
    payload = file.read(length)
    return (payload, checksum) if len(payload) == length else None


def scan(file: IO[bytes], salts: Collection[int]) -> Iterator[tuple[int, bytes | None]]:
    """The offset and payload of each record; the payload of a damaged one is None."""
    offset, end = 0, os.fstat(file.fileno()).st_size
    while offset < end:
        payload = read(file, offset, salts)
        yield offset, payload
        if payload is None:
            offset = _next_marker(file, offset + 1, end)
        else:
            offset += _HEADER_SIZE + len(payload)


def all_in(path: Path, salts: Collection[int]) -> Iterator[bytes | None]:
    """The payloads of a file, if there is one."""
    with (
        contextlib.suppress(FileNotFoundError, NotADirectoryError),
        files.open_to_read(path) as file,
    ):
        yield from (payload for _, payload in scan(file, salts))


def valid_in(path: Path, salts: Collection[int]) -> Iterator[bytes]:
    return (payload for payload in all_in(path, salts) if payload is not None)


def _next_marker(file: IO[bytes], start: int, end: int) -> int:
    for offset in range(start, end, _SEARCH_BYTES):
        file.seek(offset)
        if (found := file.read(_SEARCH_BYTES + len(_MARKER)).find(_MARKER)) >= 0:
            return offset + found
    return end
