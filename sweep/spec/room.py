"""The room that a goal reserves in a grid for the points and replicas that it may come to need.

A grid has the same replicas at every point. So the room depends on all the points of an output,
also on those that are saved there already and that the goal does not concern.
"""

from __future__ import annotations

from sweep.spec import goal
from sweep.spec.settings import DEFAULT_MAX_REPLICAS, MAX_OUTPUT_BYTES, MAX_RUNS
from sweep.spec.spec import Spec


def most_values(spec: Spec) -> int:
    """Count the values of epsilon that a sweep can reach."""
    return goal.most_values(spec.epsilon, spec.settings["resolution"])


def most_points(spec: Spec) -> int:
    if not spec.settings["resolution"]:
        return spec.points
    return spec.points // len(spec.epsilon) * most_values(spec)


def most_replicas(spec: Spec) -> int:
    """Return the replicas that a point can reach. The default leaves room for a wider sweep."""
    half = replicas_that_fit(spec, most_points(spec)) // 2
    return int(spec.settings["max_replicas"] or max(spec.replicas, min(DEFAULT_MAX_REPLICAS, half)))


def replicas_that_fit(spec: Spec, points: int) -> int:
    """Return the most replicas that a file can hold of so many points of a sweep."""
    return min(MAX_RUNS, MAX_OUTPUT_BYTES // spec.run_bytes) // points


def with_room(spec: Spec) -> Spec:
    """Return a spec with all the values and replicas that its goal can come to need."""
    if not spec.goal:
        return spec
    roomy = spec.changed(replicas=most_replicas(spec))
    if not spec.goal.resolution:
        return roomy
    return roomy.changed(epsilon=goal.all_values(spec.epsilon, spec.goal.resolution))
