"""Run sizes.toml and draw it. Writes sizes.nc and sizes.png in the current folder."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sweep

results = sweep.run(Path(__file__).with_suffix(".toml"), output="sizes.nc").squeeze(["rho", "L"])
# The regime is soft while the two largest clusters cover half of the nodes.
covered = (results.largest_cluster + results.second_cluster).isel(time=-1)
panels = {
    "two largest clusters / $N$": covered,
    "magnetization": results.magnetization.isel(time=-1),
}

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
colours = plt.colormaps["viridis"](np.linspace(0, 0.88, results.sizes["topology"]))
for ax, (label, values) in zip(axes, panels.items(), strict=True):
    for lattice, colour, marker in zip(results.topology.values, colours, "osD^v", strict=True):
        runs = values.sel(topology=lattice)
        sem = runs.std("replica", ddof=1) / np.sqrt(runs.sizes["replica"])
        look = {"color": colour, "marker": marker, "markersize": 3.5, "label": lattice}
        ax.errorbar(runs.epsilon, runs.mean("replica"), sem, **look)
    ax.set(xlabel=r"tolerance $\epsilon$", ylabel=label, ylim=(0, 1))
axes[0].axhline(0.5, color="grey", linestyle=":", linewidth=1)
axes[1].legend(frameon=False, loc="lower left")
figure.savefig("sizes.png", dpi=130)

table = sweep.transitions(results).sel(transition="soft/mixed").to_pandas()[["low", "high"]]
for epsilon in 0.56, 0.65:
    table[f"clusters at {epsilon}"] = covered.sel(epsilon=epsilon).mean("replica")
table["scatter"] = panels["magnetization"].sel(epsilon=0.6).std("replica", ddof=1)
print(table.round(3))
