"""``sweep paper``: from an empty folder to the figures and the table of claims."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import Any

from cluster.executor import Executor
from sweep.paper import agent_figures, claims, data, field_figures
from sweep.plots import style
from sweep.progress import say
from sweep.spec.settings import MAX_RUNS, checked_integer
from sweep.storage import atomic

FIGURES = (  # in the paper's order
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
)


def build(folder: Path, replicas: Any, executor: Executor) -> list[list[str]]:
    """Return the table of claims, which is also saved."""
    sweeps = data.specs(checked_integer("replicas", replicas, 2, MAX_RUNS))
    results = data.compute(
        atomic.writable(folder / "data" / "main.nc", make_folder=True).parent, sweeps, executor
    )
    say("drawing the figures")
    with style.styled():
        for number, make in enumerate(FIGURES, 1):
            figure = make(results)
            for suffix in "png", "pdf":
                style.save(
                    figure,
                    folder / f"figure-{number:02}-{make.__name__.replace('_', '-')}.{suffix}",
                )

    checks, text = claims.check(results), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["claim", "measure", "expected", "value", "sem", "verdict"])
    writer.writerows([c.text, c.measure, c.expected, *c.estimate, c.verdict] for c in checks)
    atomic.write_bytes(folder / "claims.csv", text.getvalue().encode())
    say(f"saved {len(FIGURES)} figures and claims.csv in {folder}")
    return claims.table(checks)
