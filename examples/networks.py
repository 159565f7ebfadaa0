"""Run networks.toml and draw it. Writes networks.nc and networks.png in the current folder."""

from pathlib import Path

import matplotlib.pyplot as plt

import sweep

results = sweep.run(Path(__file__).with_suffix(".toml"), output="networks.nc")
end = sweep.end_state(results.squeeze(["rho", "L"]))
panels = {
    "magnetization": "magnetization",
    "interface": "interface (share of edges)",
    "largest_cluster": "largest cluster / $N$",
}
looks = {
    "torus:20x20": {"color": "black", "marker": "o"},
    "small-world.csv": {"color": "#009E73", "marker": "s"},
    "random.csv": {"color": "#0072B2", "marker": "D"},
    "scale-free.csv": {"color": "#D55E00", "marker": "^"},
}

figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.4), layout="constrained")
for ax, (name, label) in zip(axes, panels.items(), strict=True):
    for graph, look in looks.items():
        mean, sem = end[name].sel(topology=graph, statistic=["mean", "sem"])
        ax.errorbar(end.epsilon, mean, sem, markersize=3, label=graph.removesuffix(".csv"), **look)
    ax.set(xlabel=r"tolerance $\epsilon$", ylabel=label, ylim=(0, None))
axes[0].legend(frameon=False)
figure.savefig("networks.png", dpi=130)

print(end.magnetization.sel(statistic="mean").to_pandas().T.round(3))
