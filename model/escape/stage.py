"""A repeat is a few stages, each worked at in short slices.

    Pilot -> Plain
          -> ProbeFlux -> ProbeClimb -> Flux -> Climb

A stage is a dataclass, and between slices its fields are all that there is to save.
`model.escape.checkpoint` gives them the names under which they are stored.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from model.escape.workspace import Workspace


class Ended(NamedTuple):
    steps: int
    values: dict[str, Any]


class Stage(Protocol):
    def work(self, space: Workspace, budget: int) -> Stage | Ended:
        """Do a slice of work; return this stage, the next, or the result."""

    def steps(self, space: Workspace) -> int:
        """The work of the repeat so far, rounded up."""

    def values(self) -> dict[str, Any]:
        """What has been measured so far."""
