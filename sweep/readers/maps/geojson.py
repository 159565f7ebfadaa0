"""GeoJSON as people save it, made fit for GDAL.

GDAL knows no encoding but UTF-8, passes over what it does not take for a feature, and fetches a
coordinate system that is given as a link.
"""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from sweep.errors import InputError
from sweep.readers.text import decode, shown

_STRING_OR_LAST_COMMA = re.compile(r'("(?:[^"\\]|\\.)*")|,(?=\s*[\]}])')
_GAP = re.compile(r"[\s\x1e]*")


class Cleaned(NamedTuple):
    driver: str
    features: int | None


def clean(copy: Path, origin: Path) -> Cleaned:
    """Rewrite our copy of a file as one collection of features in UTF-8."""
    text = decode(origin, copy.read_bytes())
    if not text.lstrip("\x1e \t\r\n").startswith("{"):
        raise InputError(f"{shown(origin)} is no GeoJSON, which starts with {{")
    try:
        documents = _documents(text)
    except json.JSONDecodeError:
        documents = _documents(_STRING_OR_LAST_COMMA.sub(r"\1", text))
    document = documents[0]
    if len(documents) > 1 or document.get("type") == "Feature":  # a feature to a line
        document = {"type": "FeatureCollection", "features": documents}
    copy.write_text(json.dumps(document), "ascii")
    if document.get("type") == "Topology":
        return Cleaned("TopoJSON", None)
    if not isinstance(document.get("features"), list):
        raise InputError(f"{shown(origin)} is JSON, but no map")
    is_esri = "geometryType" in document or "fields" in document
    return Cleaned("ESRIJSON" if is_esri else "GeoJSON", len(document["features"]))


def _documents(text: str) -> list[Any]:
    decoder, documents = json.JSONDecoder(object_hook=_without_links, strict=False), []
    position = 0
    while (gap := _GAP.match(text, position)) and gap.end() < len(text):
        document, position = decoder.raw_decode(text, gap.end())
        documents.append(document)
    return documents


def _without_links(members: dict[str, Any]) -> dict[str, Any]:
    """Keep a coordinate system only if it is given by a plain name or a code."""
    for key in [key for key in members if len(key) == 3 and key.lower() == "crs"]:
        crs = members[key]
        if isinstance(crs, dict) and re.search(r"[/\\]|link|url|href", json.dumps(crs), re.I):
            del members[key]
    return members
