"""The general model in plain Python, word for word, sharing no code with the kernels."""

import math
from collections import defaultdict
from fractions import Fraction

import networkx as nx
from scipy.special import expit

from model.formula import evaluate, parse
from model.population import initial_population
from tests.model.reference import Reference, moved

EQUAL = 1e-12


class Twin(Reference):
    """A state is a tuple of (a, b) per node. The start and the observables are the reference's."""

    def __init__(self, graph, rules):
        super().__init__(graph, rules)
        if graph.residents:
            capacity, totals, _ = initial_population(graph, rules.rho, rules.L, rules.share_b)
            self.capacity, self.totals, self.agents = capacity.tolist(), list(totals), sum(totals)
        links = nx.empty_graph(graph.size)
        links.add_edges_from(self.edges)
        radius = 0 if rules.fitness == "node" else rules.radius
        self.seen = dict(nx.all_pairs_shortest_path_length(links, radius))
        self.reached = rules.reach and dict(nx.all_pairs_shortest_path_length(links, rules.reach))

    def view(self, state, node, kind):
        """What an agent of this kind, which lives at this node, sees."""
        counts = [sum(state[j][group] for j in self.seen[node]) for group in (0, 1)]
        counts[kind] -= not self.rules.count_self
        return counts[kind], counts[1 - kind], sum(self.capacity[j] for j in self.seen[node])

    def utility(self, state, node, kind):
        """It is an exact fraction unless it is a formula's."""
        rules, (own, others, places) = self.rules, self.view(state, node, kind)
        like = Fraction(own, own + others) if own + others else 1
        if rules.utility is None:
            return like
        names = {"own": own, "others": others, "like": like, "places": places}
        names |= {
            "epsilon": rules.epsilon,
            "rho": rules.rho,
            "L": rules.L,
            **dict(rules.parameters),
        }
        counts = {rules.groups[kind]: own, rules.groups[1 - kind]: others}
        return evaluate(parse(rules.utility), names, counts)

    def is_below(self, x, y):
        return y - x > (0 if self.rules.utility is None else EQUAL)

    def is_unhappy(self, state, node, kind):
        if self.rules.epsilon is None:
            return False
        return self.is_below(self.utility(state, node, kind), 1 - Fraction(*self.epsilon[kind]))

    def destinations(self, state, origin):
        anywhere = super().destinations(state, origin)
        if origin is None or not self.reached:
            return anywhere
        return {j: weight for j, weight in anywhere.items() if j in self.reached[origin]}

    def chance(self, state, origin, kind, target):
        """The chance that a drawn agent goes to a destination that it would draw, noise apart."""
        move, after = self.rules.move, moved(state, origin, kind, target)
        if move == "logit":
            gain = self.utility(after, target, kind) - self.utility(state, origin, kind)
            return expit(float(gain) / self.rules.temperature if abs(gain) > EQUAL else 0)
        if self.rules.epsilon is not None and not self.is_unhappy(state, origin, kind):
            return 0
        if move == "better":
            here, there = self.utility(state, origin, kind), self.utility(after, target, kind)
            return self.is_below(here, there)
        return move == "any" or not self.is_unhappy(after, target, kind)

    def moves(self, state):
        for i, kind in self.groups(state):
            by_node = self.rules.selection == "node"
            drawn = state[i][kind] / (len(state) * sum(state[i]) if by_node else self.agents)
            options, noise = self.destinations(state, i), self.rules.noise
            for j, weight in options.items():
                if goes := noise + (1 - noise) * self.chance(state, i, kind, j):
                    yield moved(state, i, kind, j), goes * drawn * weight / sum(options.values())

    def converged(self, state):
        return not (self.rules.noise or self.rules.move == "logit" or any(self.moves(state)))

    def attempt(self, random, state):
        """Return the state after one attempt."""
        agents = [(i, kind) for i, kind in self.groups(state) for _ in range(state[i][kind])]
        if self.rules.selection == "node":
            node = random.choice(self.nodes)
            agents = [agent for agent in agents if agent[0] == node]
        if not agents:
            return state
        origin, kind = random.choice(agents)
        if not (options := self.destinations(state, origin)):
            return state
        (target,) = random.choices(list(options), list(options.values()))
        is_noisy = random.random() < self.rules.noise
        goes = is_noisy or random.random() < self.chance(state, origin, kind, target)
        return moved(state, origin, kind, target) if goes else state

    def observables(self, state):
        found = super().observables(state)
        if self.rules.utility is not None:
            each = (state[i][kind] * self.utility(state, i, kind) for i, kind in self.groups(state))
            found.append(math.fsum(each) / self.agents)
        return found

    def exact_distribution(self, start, steps):
        """The chance of each state of the Markov chain, some steps after a given one."""
        chances, moves = {start: 1.0}, {}
        for _ in range(steps * self.agents):
            following = defaultdict(float, chances)
            for state, chance in chances.items():
                if state not in moves:
                    moves[state] = list(self.moves(state))
                for after, rate in moves[state]:
                    following[after] += chance * rate
                    following[state] -= chance * rate
            chances = following
        return chances
