"""Run sizes.toml and draw it. Writes sizes.nc and sizes.png in the current folder."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import sweep

results = sweep.run(Path(__file__).with_suffix(".toml"), output="sizes.nc").squeeze(["rho", "L"])
covered = (results.largest_cluster + results.second_cluster).isel(time=-1)
excess = sweep.measure(results, "excess_dissimilarity").excess_dissimilarity.squeeze(drop=True)
panels = {"two largest clusters / $N$": covered, "excess dissimilarity": excess}

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
colours = plt.colormaps["viridis"](np.linspace(0, 0.88, results.sizes["topology"]))
for ax, (label, values) in zip(axes, panels.items(), strict=True):
    for lattice, colour, marker in zip(results.topology.values, colours, "osD^v", strict=True):
        runs = values.sel(topology=lattice)
        sem = runs.std("replica", ddof=1) / np.sqrt(runs.sizes["replica"])
        look = {"color": colour, "marker": marker, "markersize": 3.5, "label": lattice}
        ax.errorbar(runs.epsilon, runs.mean("replica"), sem, **look)
    ax.set(xlabel=r"tolerance $\epsilon$", ylabel=label, ylim=(0, 1))
axes[1].axhline(0.3, color="grey", linestyle=":", linewidth=1)  # where soft turns mixed
axes[1].legend(frameon=False, loc="upper right")
figure.savefig("sizes.png", dpi=130)

change = sweep.transitions(results).sel(transition="soft/mixed")
table = change.to_pandas()[["confidence_low", "confidence_high"]]
for epsilon in 0.56, 0.65:
    table[f"clusters at {epsilon}"] = covered.sel(epsilon=epsilon).mean("replica")
table["scatter"] = excess.sel(epsilon=0.6).std("replica", ddof=1)
print(table.round(3).to_string())
