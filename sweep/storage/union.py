"""The one spec that covers what is saved and what is asked for.

A sweep only ever grows. Its grid is the union of theirs, and its ``max_steps`` the highest,
so that all its runs share one time axis.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from sweep.spec.grid import AXES
from sweep.spec.settings import Spec
from sweep.storage.pieces import Label


def union(request: Spec, *saved: Spec) -> Spec:
    """The specs must be compatible."""
    specs = request, *saved
    return request.changed(
        **{name: _sorted(v for spec in specs for v in getattr(spec, name)) for name in AXES},
        replicas=max(spec.replicas for spec in specs),
        max_steps=max(spec.max_steps for spec in specs),
        topology=specs[-1].topology,  # a file's node names may be numbers where ours are text
    )


def covers(spec: Spec, other: Spec) -> bool:
    whole = union(spec, other)
    return (whole.grid, whole.max_steps) == (spec.grid, spec.max_steps)


def with_runs(spec: Spec, labels: Iterable[Label]) -> Spec:
    """Grow a spec just enough to hold some runs."""
    values = {name: set(getattr(spec, name)) for name in AXES}
    replicas, max_steps = spec.replicas, spec.max_steps
    for label in labels:
        frame, used = label.frame, label.frame.values_at(label.cells)
        for name in AXES:
            values[name] |= used[name]
        replicas = max(replicas, frame.replicas[(label.cells % len(frame.replicas)).max()] + 1)
        max_steps = max(max_steps, int(label.steps.max()))
    axes = {name: _sorted(values[name]) for name in AXES}
    return spec.changed(**axes, replicas=replicas, max_steps=max_steps)


def _sorted(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(sorted(set(values)))
