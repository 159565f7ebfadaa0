"""A graph from a file of any supported format, or from networkx."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from model.graph import Graph
from sweep.errors import InputError
from sweep.readers.edgelist import read_edge_list
from sweep.readers.gal import read_gal
from sweep.readers.text import read_text


def read_graph(path: Path) -> Graph | Any:
    """A `Graph`, or for GraphML a networkx graph, which may carry weights."""
    suffix = path.suffix.lower()
    if suffix == ".gal":
        return read_gal(path)
    if suffix in (".graphml", ".xml"):
        return _read_graphml(path)
    if suffix in (".gml", ".gexf", ".gwt", ".json", ".geojson", ".net", ".shp"):
        raise InputError(f"{path}: {suffix} is not supported; use an edge list, GraphML or GAL")
    return read_edge_list(path)


def _read_graphml(path: Path) -> Any:
    import networkx

    # The text is decoded already, so a declared encoding no longer holds.
    text = re.sub(r"<\?xml[^>]*\?>", "", read_text(path), count=1)
    try:
        return networkx.parse_graphml(text)
    except (ParseError, networkx.NetworkXError, ValueError, KeyError) as error:
        raise InputError(f"{path} is not valid GraphML: {error}") from None


def from_networkx(graph: Any) -> tuple[dict[str, Any], dict[Any, Any] | None]:
    """The settings ``topology`` and ``weights``; the latter from the node attribute "weight"."""
    default = graph.graph.get("node_default", {})
    weights = {
        node: value
        for node, attributes in graph.nodes(data=True)
        for key, value in (default | attributes).items()
        if str(key).lower() == "weight"
    }
    return {"nodes": list(graph.nodes), "edges": list(graph.edges())}, weights or None
