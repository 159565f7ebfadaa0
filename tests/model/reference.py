"""The model in plain Python, word for word, sharing no code with the kernels."""

from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg


class Reference:
    """A state is a tuple of (a, b) per node."""

    def __init__(self, graph, rules):
        self.rules, self.edges = rules, graph.edges().tolist()
        self.epsilon = Fraction(str(rules.epsilon))
        self.nodes = range(graph.size)
        weights = graph.weights or [1] * graph.size
        self.capacity = [round(rules.L * Fraction(str(weight))) for weight in weights]
        self.each = int((1 - Fraction(str(rules.rho))) * sum(self.capacity) / 2)
        self.seen = [[node] for node in self.nodes]
        for u, v in self.edges if rules.fitness == "neighborhood" else []:
            self.seen[u].append(v)
            self.seen[v].append(u)

    def is_unhappy(self, state, node, kind):
        other = sum(state[j][1 - kind] for j in self.seen[node])
        everyone = sum(sum(state[j]) for j in self.seen[node])
        return other * self.epsilon.denominator > self.epsilon.numerator * everyone

    def destinations(self, state, origin):
        """Each possible destination with its weight."""
        free = {j: self.capacity[j] - sum(state[j]) for j in self.nodes if j != origin}
        by_vacancy = self.rules.destination == "vacancy"
        return {j: room if by_vacancy else 1 for j, room in free.items() if room}

    def unhappy_groups(self, state):
        groups = [(i, kind) for i in self.nodes for kind in (0, 1) if state[i][kind]]
        return [group for group in groups if self.is_unhappy(state, *group)]

    def converged(self, state):
        return not any(self.destinations(state, i) for i, _ in self.unhappy_groups(state))

    def run(self, random, max_steps):
        """Return the final state and the steps until the last move."""
        state, agents = [[0, 0] for _ in self.nodes], []
        for kind in random.sample([0, 1] * self.each, 2 * self.each):
            node = random.choice(list(self.destinations(state, None)))
            state[node][kind] += 1
            agents.append([node, kind])
        last = 0
        for attempt in range(max_steps * len(agents)):
            if attempt % len(agents) == 0 and self.converged(state):
                break
            candidates = agents
            if self.rules.selection == "node":
                node = random.choice(self.nodes)
                candidates = [agent for agent in agents if agent[0] == node]
            if not candidates:
                continue
            node, kind = agent = random.choice(candidates)
            if self.is_unhappy(state, node, kind) and (options := self.destinations(state, node)):
                agent[0] = random.choices(list(options), list(options.values()))[0]
                state[node][kind] -= 1
                state[agent[0]][kind] += 1
                last = attempt + 1
        return state, last / len(agents)

    def observables(self, state):
        a, b = np.array(state, dtype=np.int64).T
        total, sign, n = a + b, np.sign(a - b), len(a)
        alike = [(u, v) for u, v in self.edges if sign[u] * sign[v] > 0]
        links = sparse.coo_array(([1] * len(alike), np.array(alike, int).reshape(-1, 2).T), (n, n))
        labels = csgraph.connected_components(links, directed=False)[1]
        sizes = [*sorted(np.bincount(labels[sign != 0]), reverse=True), 0, 0]
        return [
            np.mean(abs(a - b)[total > 0] / total[total > 0]),
            total.max(),
            np.mean(total == 0),
            sum(state[i][kind] for i, kind in self.unhappy_groups(state)) / total.sum(),
            sizes[0] / n,
            sizes[1] / n,
            1 - len(alike) / len(self.edges) if self.edges else 0,
            abs(a / a.sum() - b / b.sum()).sum() / 2,
        ]

    def start_distribution(self):
        chances = {tuple((0, 0) for _ in self.nodes): 1.0}
        for left in range(2 * self.each, 0, -1):
            following = defaultdict(float)
            for state, chance in chances.items():
                options = self.destinations(state, None)
                for kind in (0, 1):
                    waiting = self.each - sum(node[kind] for node in state)
                    for j in options if waiting else []:
                        following[_add(state, j, kind, 1)] += chance * waiting / left / len(options)
            chances = following
        return chances

    def moves(self, state):
        """Every (next state, chance per attempt)."""
        for i, kind in self.unhappy_groups(state):
            by_node = self.rules.selection == "node"
            drawn = state[i][kind] / (len(state) * sum(state[i]) if by_node else 2 * self.each)
            options = self.destinations(state, i)
            for j, weight in options.items():
                moved = _add(_add(state, i, kind, -1), j, kind, 1)
                yield moved, drawn * weight / sum(options.values())

    def exact_convergence_time(self):
        """The mean time to absorption of the Markov chain over all states."""
        start = self.start_distribution()
        index = {state: k for k, state in enumerate(s for s in start if not self.converged(s))}
        generator = sparse.dok_array((len(index), len(index)))
        for state, k in index.items():
            for following, chance in self.moves(state):
                generator[k, k] += chance
                if following in index:
                    generator[k, index[following]] -= chance
        attempts = linalg.spsolve(generator.tocsc(), np.ones(len(index)))
        return sum(start[state] * attempts[k] for state, k in index.items()) / (2 * self.each)


def _add(state, node, kind, change):
    a, b = state[node]
    return (*state[:node], (a + change * (1 - kind), b + change * kind), *state[node + 1 :])
