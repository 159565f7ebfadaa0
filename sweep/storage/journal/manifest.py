"""The record that says which sweep a journal belongs to, and the salt that marks its runs."""

from __future__ import annotations

import json
import zlib
from pathlib import Path
from typing import NamedTuple

from sweep.spec.grid import SEED
from sweep.spec.parsing import parse_spec
from sweep.spec.spec import Spec
from sweep.storage import atomic
from sweep.storage.journal import records
from sweep.storage.versions import check_format, format_of


class Manifest(NamedTuple):
    spec: Spec  # that the sweep works on
    request: Spec  # the same, unless it has a goal
    replaces: bool  # the output file is to be overwritten, and is no part of this sweep
    earlier_salts: tuple[int, ...] = ()  # of runs from before the setting time was extended

    @property
    def salts(self) -> tuple[int, ...]:
        return salt_of(self.spec), *self.earlier_salts


def salt_of(spec: Spec) -> int:
    """Make a number from all that decides a run and is not in its header."""
    recorded = spec.settings["time"] if spec.sweep_type.lies_along("time") else "escape"
    facts = [spec.stream_version, spec.seed, recorded, *(["points"] if spec.table else [])]
    facts += [spec.common_rules] if spec.formulas or spec.kinds else []
    facts += [SEED] * (SEED in spec.grid.columns)
    return zlib.crc32(json.dumps(facts).encode())


def read_manifest(path: Path) -> Manifest | None:
    """Return None if the record is missing or damaged."""
    for payload in records.valid_in(path, [0]):
        fields = json.loads(payload)
        check_format(path.parent, fields["format_version"])
        spec = request = parse_spec(json.loads(fields["spec"]), fields["stream_version"])
        if "request" in fields:
            request = parse_spec(json.loads(fields["request"]), spec.stream_version)
        return Manifest(spec, request, fields["replaces"], tuple(fields.get("earlier_salts", ())))
    return None


def write_manifest(path: Path, manifest: Manifest) -> None:
    fields = {
        "format_version": format_of(manifest.spec),
        "stream_version": manifest.spec.stream_version,
        "replaces": manifest.replaces,
        "spec": manifest.spec.to_json(),
    }
    if manifest.request.goal:
        fields["request"] = manifest.request.to_json()
    if manifest.earlier_salts:
        fields["earlier_salts"] = manifest.earlier_salts
    atomic.write_bytes(path, records.pack(json.dumps(fields).encode(), 0))
