/* The literal rule on a torus in plain C, with the default observables: the kernel's baseline. */
#include "sfc64.h"
#include <math.h>
#include <stdlib.h>

typedef struct {
    int nodes, agents, p, q;
    int (*count)[2], (*neighbor)[4], *parent, *size;
} City;

static inline int is_unhappy(const City *c, int node, int kind) {
    int own = c->count[node][kind], other = c->count[node][!kind];
    for (int k = 0; k < 4; k++) {
        own += c->count[c->neighbor[node][k]][kind];
        other += c->count[c->neighbor[node][k]][!kind];
    }
    return other * c->q > c->p * (own + other);
}

static int count_unhappy(const City *c, int stop_at_first) {
    int unhappy = 0;
    for (int i = 0; i < c->nodes && !(stop_at_first && unhappy); i++)
        for (int kind = 0; kind < 2; kind++)
            unhappy += c->count[i][kind] * is_unhappy(c, i, kind);
    return unhappy;
}

static inline int root(int *parent, int i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
}

static void observe(City *c, double *row) {
    int n = c->nodes, empty = 0, largest = 0, interface = 0, first = 0, second = 0;
    double magnetization = 0, imbalance = 0;
    for (int i = 0; i < n; i++) c->parent[i] = i, c->size[i] = 0;
    for (int i = 0; i < n; i++) {
        int total = c->count[i][0] + c->count[i][1], lead = c->count[i][0] - c->count[i][1];
        if (total) magnetization += (double)abs(lead) / total; else empty++;
        if (total > largest) largest = total;
        imbalance += abs(lead);
        for (int k = 0; k < 2; k++) {
            int j = c->neighbor[i][k];
            if (lead * (c->count[j][0] - c->count[j][1]) <= 0) { interface++; continue; }
            int x = root(c->parent, i), y = root(c->parent, j);
            if (x < y) c->parent[y] = x; else c->parent[x] = y;
        }
    }
    for (int i = 0; i < n; i++)
        if (c->count[i][0] != c->count[i][1]) c->size[root(c->parent, i)]++;
    for (int i = 0; i < n; i++) {
        if (c->size[i] > first) second = first, first = c->size[i];
        else if (c->size[i] > second) second = c->size[i];
    }
    row[0] = magnetization / (n - empty);
    row[1] = largest;
    row[2] = (double)empty / n;
    row[3] = (double)count_unhappy(c, 0) / c->agents;
    row[4] = (double)first / n;
    row[5] = (double)second / n;
    row[6] = interface / (2.0 * n);
    row[7] = imbalance / c->agents;
}

/* Epsilon is p / q. `times` ends with max_steps. Returns the steps made; `end` gets the last row. */
int run(int side, int capacity, int agents, int p, int q, uint64_t seed,
        const int64_t *times, int max_steps, double *end) {
    int n = side * side;
    Rng rng = seeded(seed);
    City c = {n, agents, p, q, calloc(n, sizeof *c.count), malloc(n * sizeof *c.neighbor),
              malloc(n * sizeof(int)), malloc(n * sizeof(int))};
    for (int i = 0; i < n; i++) {
        int y = i / side, x = i % side;
        c.neighbor[i][0] = y * side + (x + 1) % side;
        c.neighbor[i][1] = (y + 1) % side * side + x;
        c.neighbor[i][2] = y * side + (x + side - 1) % side;
        c.neighbor[i][3] = (y + side - 1) % side * side + x;
    }
    /* Kinds alternate, which spares a shuffle and an array: no node fills at the start. */
    int *home = malloc(agents * sizeof(int));
    for (int agent = 0; agent < agents; agent++) {
        int node;
        do node = below(&rng, n); while (c.count[node][0] + c.count[node][1] >= capacity);
        home[agent] = node;
        c.count[node][agent & 1]++;
    }
    int step = 0;
    for (; step < max_steps && count_unhappy(&c, 1); step++) {
        if (step == *times) observe(&c, end), times++;
        for (int attempt = 0; attempt < agents; attempt++) {
            int agent = below(&rng, agents), node = home[agent], kind = agent & 1, target;
            if (!is_unhappy(&c, node, kind)) continue;
            do target = below(&rng, n);
            while (target == node || c.count[target][0] + c.count[target][1] >= capacity);
            c.count[node][kind]--;
            c.count[target][kind]++;
            home[agent] = target;
        }
    }
    observe(&c, end);
    free(home), free(c.count), free(c.neighbor), free(c.parent), free(c.size);
    return step;
}
