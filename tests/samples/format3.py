"""The samples in tests/data/format-3. `python -m tests.samples.format3` wrote them with 0.2.0."""

import sweep
from tests.processes import ROOT

FOLDER = ROOT / "tests/data/format-3"
ROWS = [
    {"epsilon": 0.7, "L": 20, "delta": None, "move": "any", "topology": "torus:3x3"},
    {"epsilon": 1 / 3, "L": 30, "delta": 0.01, "move": "better", "topology": "ring:5"},
]
TABLE = {"points": [*ROWS, ROWS[0]], "rho": 0.8, "replicas": 2, "max_steps": 5}
ID = "e3ec920e8081"

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    sweep.run(output=FOLDER / "table.nc", **TABLE)
