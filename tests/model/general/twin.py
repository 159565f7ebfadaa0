"""The general model in plain Python, word for word, sharing no code with the kernels."""

import math
from collections import defaultdict
from fractions import Fraction

import networkx as nx
from scipy.special import expit

from model.formula import evaluate, parse
from model.population import of_residents
from tests.model.reference import Reference, moved

EQUAL = 1e-12


class Twin(Reference):
    """The start and the observables are the reference's."""

    def __init__(self, graph, rules):
        super().__init__(graph, rules)
        self.names = {"epsilon": rules.epsilon, "rho": rules.rho, "L": rules.L}
        self.names |= dict(rules.parameters)
        self.epsilon = [Fraction(*ratio) for ratio in self.epsilon] or [None, None]
        self.utilities = [rules.utility] * 2
        if graph.residents:
            capacity, start = of_residents(graph, rules.rho, rules.L)
            self.capacity, self.totals = capacity.tolist(), start.sum(axis=1).tolist()
        if rules.kinds:
            self.take_kinds(bool(graph.residents))
        self.agents = sum(self.totals)
        links = nx.empty_graph(graph.size)
        links.add_edges_from(self.edges)
        radius = 0 if rules.fitness == "node" else rules.radius
        self.seen = dict(nx.all_pairs_shortest_path_length(links, radius))
        self.reached = rules.reach and dict(nx.all_pairs_shortest_path_length(links, rules.reach))

    def take_kinds(self, has_residents):
        rules, kinds = self.rules, self.rules.kinds
        self.group_of = [rules.groups.index(kind.group) for kind in kinds]
        self.utilities = [kind.utility or rules.utility for kind in kinds]
        self.epsilon = [
            self.value(rules.epsilon if k.epsilon is None else k.epsilon) for k in kinds
        ]
        if not has_residents:
            occupied = (1 - Fraction(str(rules.rho))) * sum(self.capacity)
            self.totals = [int(occupied * share) for share in self.shares(kinds).values()]
            return
        agents = {}
        for group, size in zip(rules.groups, self.totals, strict=True):
            shares = self.shares([kind for kind in kinds if kind.group == group])
            own = {kind: int(size * share) for kind, share in shares.items()}
            while sum(own.values()) < size:
                own[max(own, key=lambda kind: size * shares[kind] - own[kind])] += 1
            agents |= own
        self.totals = [agents[kind] for kind in kinds]

    def value(self, cell):
        number = evaluate(parse(cell), self.names) if isinstance(cell, str) else cell
        return None if number is None else Fraction(number).limit_denominator(10**6)

    def shares(self, kinds):
        given = {kind: self.value(kind.share) for kind in kinds if kind.share is not None}
        rest = (1 - sum(given.values())) / Fraction(len(kinds) - len(given) or 1)
        return {kind: given.get(kind, rest) for kind in kinds}

    def view(self, state, node, kind):
        """The agents of each group that one of this kind sees, if it lives at this node."""
        seen = zip(*(state[j] for j in self.seen[node]), strict=True)
        counts = self.by_group(list(map(sum, seen)))
        counts[self.group_of[kind]] -= not self.rules.count_self
        return counts

    def utility(self, state, node, kind):
        """It is an exact fraction unless it is a formula's."""
        counts = self.view(state, node, kind)
        own = counts[self.group_of[kind]]
        like = Fraction(own, sum(counts)) if sum(counts) else 1
        if self.utilities[kind] is None:
            return like
        names = {"own": own, "others": sum(counts) - own, "like": like, **self.names}
        names["places"] = sum(self.capacity[j] for j in self.seen[node])
        counted = dict(zip(self.rules.groups, counts, strict=True))
        return evaluate(parse(self.utilities[kind]), names, counted)

    def is_below(self, x, y):
        return y - x > (EQUAL if any(self.utilities) else 0)

    def is_unhappy(self, state, node, kind):
        if self.epsilon[kind] is None:
            return False
        return self.is_below(self.utility(state, node, kind), 1 - self.epsilon[kind])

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
        if self.epsilon[kind] is not None and not self.is_unhappy(state, origin, kind):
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
        if any(self.utilities):
            each = (state[i][kind] * self.utility(state, i, kind) for i, kind in self.groups(state))
            found.append(math.fsum(each) / self.agents)
        return found

    def exact_distribution(self, chances, steps):
        """The chance of each state of the Markov chain, some steps after given ones."""
        moves = {}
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
