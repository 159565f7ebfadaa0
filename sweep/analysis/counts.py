"""The agents of runs by kind or group, and node. Queries and figures get them from here alone."""

from __future__ import annotations

import functools
import operator
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from model.graph import Graph
from model.kinds import by_group
from sweep.analysis.selection.origin import spec_of
from sweep.analysis.statistics import XrVariable
from sweep.errors import InputError
from sweep.spec.messages import brief, listed
from sweep.spec.spec import UNNAMED
from sweep.spec.variables import OF_TWO_KINDS


def counts_by_kind(results: xr.Dataset) -> list[XrVariable]:
    """Return the agents of each kind by run and node, without reading a lazy dataset.

    It raises unless the results have just the kinds of their spec.
    """
    if "final_counts" not in results:
        return [results.variables[name] for name in OF_TWO_KINDS]
    names = [kind.name for kind in spec_of(results).kinds or ()]
    found = results.get_index("kind") if "kind" in results.dims else pd.Index([])
    if "final_a" in results or len(found) != len(names) or not found.isin(names).all():
        raise InputError(
            f"this query needs all kinds of its sweep ({brief(listed(names or UNNAMED))}), and "
            "no others; query results with different kinds before joining them"
        )
    return [results.variables["final_counts"].isel(kind=found.get_loc(name)) for name in names]


def counts_by_group(results: xr.Dataset) -> list[XrVariable]:
    """Add up `counts_by_kind` for each group."""
    kinds = counts_by_kind(results)
    return _added(kinds, spec_of(results).membership) if "final_counts" in results else kinds


def counts_as_labelled(results: xr.Dataset) -> list[XrVariable]:
    """Return whatever groups some results have, which need not be all those of any one run."""
    groups = [results.variables[name] for name in OF_TWO_KINDS if name in results]
    if "final_counts" not in results:
        return groups
    stored = results["final_counts"].fillna(0)
    if "kind" not in stored.dims or "group" not in stored.coords:
        return [*groups, xr.zeros_like(stored.isel(kind=0, missing_dims="ignore")).variable]
    labels = stored["group"].transpose("kind", ...).values.reshape(stored.sizes["kind"], -1)
    membership = [next(iter(own[pd.notna(own)]), None) for own in labels]  # a join has copies
    kinds = [stored.variable.isel(kind=k) for k in range(len(labels))]
    return [*groups, *_added(kinds, pd.factorize(pd.Index(membership))[0].tolist())]


def _added(kinds: list[XrVariable], membership: list[int]) -> list[XrVariable]:
    pairs = list(zip(kinds, membership, strict=True))
    members = ([kind for kind, own in pairs if own == group] for group in sorted(set(membership)))
    return [functools.reduce(operator.add, each) for each in members]


def replayed_counts(film: xr.Dataset, membership: Sequence[int] = (0, 1)) -> NDArray[np.int32]:
    """Return the agents by group, time and node from what `sweep.replay` gives."""
    if "counts" not in film:
        return np.stack([film[name].values for name in ("a", "b")])
    return by_group(film["counts"].transpose("kind", ...).values, membership)


def group_labels(results: xr.Dataset, graphs: Iterable[Graph]) -> tuple[str, ...]:
    """Return what users are shown for the groups, if some cities of the results agree on that."""
    labels = set(map(spec_of(results).group_labels, graphs))
    return labels.pop() if len(labels) == 1 else UNNAMED


def check_counts(counts: NDArray[np.float64]) -> None:
    """Raise unless all of these are still numbers of agents."""
    if not ((counts >= 0) & (counts == np.floor(counts))).all():
        raise InputError("the final counts no longer hold numbers of agents at every node")
