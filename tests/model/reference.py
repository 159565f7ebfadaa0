"""The model in plain Python, word for word, sharing no code with the kernels."""

from collections import defaultdict
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg


class Reference:
    """A state is a tuple that has, for each node, the agents of each kind."""

    def __init__(self, graph, rules):
        self.rules, self.edges = rules, graph.edges().tolist()
        epsilons = rules.epsilon, rules.epsilon if rules.epsilon_b is None else rules.epsilon_b
        self.epsilon = [Fraction(str(e)).as_integer_ratio() for e in epsilons if e is not None]
        self.nodes = range(graph.size)
        weights = graph.weights or [1] * graph.size
        self.capacity = [round(rules.L * Fraction(str(weight))) for weight in weights]
        occupied = (1 - Fraction(str(rules.rho))) * sum(self.capacity)
        share_b = Fraction(str(rules.share_b))
        self.totals = [int(occupied * (1 - share_b)), int(occupied * share_b)]
        self.agents, self.group_of = sum(self.totals), [0, 1]
        self.seen = [[node] for node in self.nodes]
        for u, v in self.edges if rules.fitness == "neighborhood" else []:
            self.seen[u].append(v)
            self.seen[v].append(u)

    def sees(self, state, node, kind):
        """The agents of the other kind that count at a node, and all that do."""
        other = everyone = 0
        for j in self.seen[node]:
            other += state[j][1 - kind]
            everyone += sum(state[j])
        return other, everyone

    def is_unhappy(self, state, node, kind):
        (other, everyone), (p, q) = self.sees(state, node, kind), self.epsilon[kind]
        return other * q > p * everyone

    def accepts(self, state, origin, kind, target):
        """Whether an unhappy agent goes to the destination that it drew."""
        if self.rules.move == "any":
            return True
        after = moved(state, origin, kind, target)
        if self.rules.move == "happy":
            return not self.is_unhappy(after, target, kind)
        return Fraction(*self.sees(after, target, kind)) < Fraction(*self.sees(state, origin, kind))

    def destinations(self, state, origin):
        """Each possible destination with its weight."""
        free = {j: self.capacity[j] - sum(state[j]) for j in self.nodes if j != origin}
        by_vacancy = self.rules.destination == "vacancy"
        return {j: room if by_vacancy else 1 for j, room in free.items() if room}

    def groups(self, state):
        return [(i, kind) for i in self.nodes for kind, count in enumerate(state[i]) if count]

    def unhappy_groups(self, state):
        return [group for group in self.groups(state) if self.is_unhappy(state, *group)]

    def converged(self, state):
        return not self.rules.noise and not any(
            self.accepts(state, i, kind, j)
            for i, kind in self.unhappy_groups(state)
            for j in self.destinations(state, i)
        )

    def run(self, random, max_steps):
        """Return the final state and the steps until the last move."""
        state, agents = [[0, 0] for _ in self.nodes], []
        for kind in random.sample([0, 1], self.agents, counts=self.totals):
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
            noisy = self.rules.noise and random.random() < self.rules.noise
            if not (noisy or self.is_unhappy(state, node, kind)):
                continue
            if options := self.destinations(state, node):
                target = random.choices(list(options), list(options.values()))[0]
                if noisy or self.accepts(state, node, kind, target):
                    agent[0] = target
                    state[node][kind] -= 1
                    state[target][kind] += 1
                    last = attempt + 1
        return state, last / len(agents)

    def by_group(self, kinds):
        """Add up the agents of some kinds, such as those of a node, for each group."""
        groups = [0] * len(set(self.group_of))
        for group, count in zip(self.group_of, kinds, strict=True):
            groups[group] += count
        return groups

    def observables(self, state):
        nodes = [self.by_group(kinds) for kinds in state]
        counts, n, G = np.array(nodes, dtype=np.int64), len(nodes), len(nodes[0])
        total, p = counts.sum(axis=1), counts.sum(axis=0) / counts.sum()
        leader = [node.index(max(node)) if node.count(max(node)) == 1 else None for node in nodes]
        alike = [(u, v) for u, v in self.edges if leader[u] == leader[v] is not None]
        links = sparse.coo_array(([1] * len(alike), np.array(alike, int).reshape(-1, 2).T), (n, n))
        labels = csgraph.connected_components(links, directed=False)[1]
        sizes = [*sorted(np.bincount(labels[np.not_equal(leader, None)]), reverse=True), 0, 0]
        return [
            np.mean([(G * max(node) / sum(node) - 1) / (G - 1) for node in nodes if sum(node)]),
            total.max(),
            np.mean(total == 0),
            sum(state[i][kind] for i, kind in self.unhappy_groups(state)) / total.sum(),
            sizes[0] / n,
            sizes[1] / n,
            1 - len(alike) / len(self.edges) if self.edges else 0,
            abs(counts - np.outer(total, p)).sum() / (2 * total.sum() * (p * (1 - p)).sum()),
        ]

    def start_distribution(self):
        by_place = self.rules.start in ("places", "sorted")
        chances = {((0,) * len(self.totals),) * len(self.nodes): 1.0}
        for left in range(self.agents, 0, -1):
            following = defaultdict(float)
            for state, chance in chances.items():
                free = {j: self.capacity[j] - sum(state[j]) for j in self.nodes}
                options = {j: room if by_place else 1 for j, room in free.items() if room}
                for kind in range(len(self.totals)):
                    waiting = self.totals[kind] - sum(node[kind] for node in state)
                    for j in options if waiting else []:
                        following[_add(state, j, kind, 1)] += (
                            chance * waiting / left * options[j] / sum(options.values())
                        )
            chances = following
        return self.sorted_distribution(chances) if self.rules.start == "sorted" else chances

    def sorted_distribution(self, chances):
        """Keep the chances of the populations, and only states whose groups are in order."""
        by_populations, kept = defaultdict(float), defaultdict(dict)
        for state, chance in chances.items():
            populations = tuple(map(sum, state))
            by_populations[populations] += chance
            groups = [g for kinds in state for g, n in enumerate(self.by_group(kinds)) if n]
            if groups == sorted(groups):
                kept[populations][state] = chance
        return {
            state: by_populations[populations] * chance / sum(states.values())
            for populations, states in kept.items()
            for state, chance in states.items()
        }

    def moves(self, state):
        """Every (next state, chance per attempt)."""
        for i, kind in self.groups(state):
            unhappy = self.is_unhappy(state, i, kind)
            by_node = self.rules.selection == "node"
            drawn = state[i][kind] / (len(state) * sum(state[i]) if by_node else self.agents)
            options = self.destinations(state, i)
            for j, weight in options.items():
                goes = 1 if unhappy and self.accepts(state, i, kind, j) else self.rules.noise
                if goes:
                    yield moved(state, i, kind, j), goes * drawn * weight / sum(options.values())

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
        return sum(start[state] * attempts[k] for state, k in index.items()) / self.agents

    def exact_magnetization(self, steps):
        """The mean over the Markov chain's states after some steps."""
        start = self.start_distribution()
        index = {state: k for k, state in enumerate(start)}
        moves = [(index[to], k, chance) for s, k in index.items() for to, chance in self.moves(s)]
        rows, columns, rates = zip(*moves, strict=True)
        flow = sparse.csr_array((rates, (rows, columns)), (len(index), len(index)))
        chances, leaving = np.array(list(start.values())), flow.sum(axis=0)
        for _ in range(steps * self.agents):
            chances += flow @ chances - leaving * chances
        return chances @ [np.mean([abs(a - b) / (a + b) for a, b in s if a + b]) for s in start]


def moved(state, origin, kind, target):
    return _add(_add(state, origin, kind, -1), target, kind, 1)


def _add(state, node, kind, change):
    changed = (*state[node][:kind], state[node][kind] + change, *state[node][kind + 1 :])
    return (*state[:node], changed, *state[node + 1 :])
