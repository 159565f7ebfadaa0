/* The generator of the baselines in C. */
#include <stdint.h>

typedef struct { uint64_t a, b, c, counter; } Rng;

static inline uint64_t sfc64(Rng *r) {
    uint64_t word = r->a + r->b + r->counter++;
    r->a = r->b ^ (r->b >> 11);
    r->b = r->c + (r->c << 3);
    r->c = ((r->c << 24) | (r->c >> 40)) + word;
    return word;
}

/* Multiply and shift without rejection: slightly biased, and so slightly faster than exact. */
static inline int below(Rng *r, int bound) { return (int)((sfc64(r) >> 32) * bound >> 32); }

static inline Rng seeded(uint64_t seed) {
    Rng rng = {seed, seed, seed, 1};
    for (int i = 0; i < 12; i++) sfc64(&rng);
    return rng;
}
