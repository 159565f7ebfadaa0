"""The literal rule as an idiomatic Mesa model, collecting the default observables.

Cells keep their own counts, which is much faster than walking over neighbouring agents.
"""

from __future__ import annotations

from typing import Any

import mesa
import networkx as nx
from mesa.discrete_space import CellAgent, OrthogonalVonNeumannGrid


class Resident(CellAgent):  # type: ignore[misc]
    def __init__(self, model: Schelling, kind: int) -> None:
        super().__init__(model)
        self.kind = kind
        self.cell: Any = None
        self.relocate()

    def relocate(self) -> None:
        counts, target = self.model.counts, self.cell
        while target is self.cell or sum(counts[target]) >= self.model.capacity:
            target = self.model.grid.all_cells.select_random_cell()
        if self.cell is not None:
            counts[self.cell][self.kind] -= 1
        counts[target][self.kind] += 1
        self.cell = target

    def is_unhappy(self) -> bool:
        around = [self.model.counts[cell] for cell in (self.cell, *self.cell.neighborhood)]
        others = sum(count[1 - self.kind] for count in around)
        return bool(others > self.model.epsilon * sum(map(sum, around)))

    def step(self) -> None:
        if self.is_unhappy():
            self.relocate()


class Schelling(mesa.Model):  # type: ignore[misc]
    def __init__(self, side: int, capacity: int, agents: int, epsilon: float, times: Any) -> None:
        super().__init__(rng=0)
        self.capacity, self.epsilon, self.times = capacity, epsilon, set(times)
        self.grid = OrthogonalVonNeumannGrid((side, side), torus=True, random=self.random)
        self.counts = {cell: [0, 0] for cell in self.grid.all_cells}
        self.links = nx.Graph((cell, other) for cell in self.counts for other in cell.neighborhood)
        self.residents = [Resident(self, k % 2) for k in range(agents)]
        self.datacollector = mesa.DataCollector({"observables": Schelling.observe})

    def step(self) -> None:
        for resident in self.random.choices(self.residents, k=len(self.residents)):
            resident.step()
        self.running = any(resident.is_unhappy() for resident in self.residents)
        if self.steps in self.times:
            self.datacollector.collect(self)

    def observe(self) -> list[float]:
        lead = {cell: a - b for cell, (a, b) in self.counts.items()}
        total = {cell: a + b for cell, (a, b) in self.counts.items() if a + b}
        alike = nx.Graph((u, v) for u, v in self.links.edges if lead[u] * lead[v] > 0)
        alike.add_nodes_from(cell for cell in lead if lead[cell])
        sizes = [*sorted(map(len, nx.connected_components(alike)), reverse=True), 0, 0]
        return [
            sum(abs(lead[cell]) / total[cell] for cell in total) / len(total),
            max(total.values()),
            1 - len(total) / len(lead),
            sum(resident.is_unhappy() for resident in self.residents) / len(self.residents),
            sizes[0] / len(lead),
            sizes[1] / len(lead),
            1 - alike.number_of_edges() / self.links.number_of_edges(),
            sum(map(abs, lead.values())) / len(self.residents),
        ]
