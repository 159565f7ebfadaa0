"""Write the three edge lists beside this file: 400 nodes and 800 edges each, like torus:20x20.

It needs networkx.
"""

from pathlib import Path

import networkx as nx

NETWORKS = {
    "small-world": nx.watts_strogatz_graph(400, 4, 0.1, seed=1),
    "random": nx.gnm_random_graph(400, 800, seed=1),
    # Each new node brings two edges, so a start of five nodes needs all ten of its own.
    "scale-free": nx.barabasi_albert_graph(400, 2, seed=1, initial_graph=nx.complete_graph(5)),
}

for name, graph in NETWORKS.items():
    rows = [f"{u},{v}" for u, v in graph.edges] + [f"{node}," for node in nx.isolates(graph)]
    Path(__file__).with_name(f"{name}.csv").write_text("\n".join(["from,to", *rows, ""]))
