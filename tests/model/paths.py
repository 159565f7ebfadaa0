"""Simulators that are held to one of the kernel's ways of making a step."""

import numpy as np

from model.simulator import Layout, Simulator

PATHS = ["default", "general", "pooled", "rejection", "sparse", "switching"]


def simulator(graph, rules, path="default", times=(0,), seed=1):
    sim = Simulator(Layout(graph, rules.fitness), rules, seed, np.array(times, np.int64))
    city = sim.city
    pool = np.zeros(int(city.capacity.sum()) + city.nodes + 16, np.uint32)
    never = -1 if rules.noise else 0
    changes = {
        "default": {},
        "general": {"sparse_threshold": never, "tuned": False},
        "pooled": {"sparse_threshold": never, "tuned": False, "pooled": True, "pool": pool},
        "rejection": {"sparse_threshold": never, "tuned": False, "pooled": False},
        "sparse": {"sparse_threshold": never if city.by_node else city.agents},
        "switching": {"sparse_threshold": never if city.by_node else city.agents // 3},
    }
    sim.use(city._replace(**changes[path]))
    return sim


def state_of(run):
    return tuple(map(tuple, run.counts.T.tolist()))
