/* The literal rule in plain C, on any graph with its own capacities and start. It records nothing. */
#include "sfc64.h"
#include <stdlib.h>

typedef struct { const int *starts, *neighbors; int (*count)[2], p, q; } City;

static inline int is_unhappy(const City *c, int node, int kind) {
    int64_t own = c->count[node][kind], other = c->count[node][!kind];
    for (int k = c->starts[node]; k < c->starts[node + 1]; k++) {
        own += c->count[c->neighbors[k]][kind];
        other += c->count[c->neighbors[k]][!kind];
    }
    return other * c->q > c->p * (own + other);
}

static int anyone_is_unhappy(const City *c, int nodes) {
    for (int node = 0; node < nodes; node++)
        for (int kind = 0; kind < 2; kind++)
            if (c->count[node][kind] && is_unhappy(c, node, kind)) return 1;
    return 0;
}

/* Epsilon is p / q. `count` goes from the start to the end. Returns the steps made. */
int run(int nodes, const int *starts, const int *neighbors, const int *capacity, int (*count)[2],
        int p, int q, uint64_t seed, int max_steps) {
    Rng rng = seeded(seed);
    City c = {starts, neighbors, count, p, q};
    int agents = 0, first_kind = 0, step = 0;
    for (int node = 0; node < nodes; node++)
        first_kind += count[node][0], agents += count[node][0] + count[node][1];
    int *home = malloc(agents * sizeof(int)), *next = home;
    for (int kind = 0; kind < 2; kind++)
        for (int node = 0; node < nodes; node++)
            for (int k = 0; k < count[node][kind]; k++) *next++ = node;
    for (; step < max_steps && anyone_is_unhappy(&c, nodes); step++)
        for (int attempt = 0; attempt < agents; attempt++) {
            int agent = below(&rng, agents), node = home[agent], kind = agent >= first_kind, target;
            if (!is_unhappy(&c, node, kind)) continue;
            do target = below(&rng, nodes);
            while (target == node || count[target][0] + count[target][1] >= capacity[target]);
            count[node][kind]--;
            count[target][kind]++;
            home[agent] = target;
        }
    free(home);
    return step;
}
