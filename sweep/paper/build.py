"""``sweep paper``: from an empty folder to the figures and the table of claims."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import Any

from cluster.executor import Executor
from sweep.paper import agent_figures, claims, data, escape_figures, field_figures, rounds
from sweep.plots import style
from sweep.progress import say
from sweep.spec.messages import checked_integer
from sweep.spec.settings import MAX_RUNS
from sweep.storage import atomic

FIGURES = (  # the paper's ten in its order, then ours
    agent_figures.single_node,
    agent_figures.global_behaviour,
    field_figures.zones,
    field_figures.field_and_agents,
    agent_figures.skylines,
    agent_figures.convergence_time,
    agent_figures.towers,
    field_figures.orbits,
    field_figures.domains,
    field_figures.approximation,
    escape_figures.escape_time,
    escape_figures.one_escape,
)


def build(folder: Path, replicas: Any, executor: Executor) -> list[list[str]]:
    """Return the table of claims, which is also saved."""
    sweeps = data.specs(checked_integer("replicas", replicas, 2, MAX_RUNS))
    data_folder = atomic.writable(folder / "data" / "main.nc", make_folder=True).parent
    results = data.compute(data_folder, sweeps, executor)
    checks = rounds.decide(results, data_folder, sweeps, executor)
    _draw(results, folder)
    _save_claims(checks, folder / "claims.csv")
    say(f"saved {len(FIGURES)} figures and claims.csv in {folder}")
    return claims.table(checks)


def _draw(results: data.Data, folder: Path) -> None:
    say("drawing the figures")
    with style.styled():
        for number, make in enumerate(FIGURES, 1):
            figure = make(results)
            for suffix in "png", "pdf":
                style.save(
                    figure,
                    folder / f"figure-{number:02}-{make.__name__.replace('_', '-')}.{suffix}",
                )


def _save_claims(checks: list[claims.Claim], path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["claim", "measure", "expected", "value", "sem", "verdict", "tolerance"])
    writer.writerows(
        [c.text, c.measure, c.expected, *c.estimate[:2], c.verdict, f"{c.tolerance:.3g}"]
        for c in checks
    )
    atomic.write_bytes(path, text.getvalue().encode())
