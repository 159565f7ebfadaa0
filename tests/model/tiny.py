"""A kernel that compiles quickly. As a program, it says whether it had to be compiled."""

import sys

from model.kernel.jit import entry, inline


@inline
def double(x):
    return 2 * x


def answer(x):
    return max(double(x), 0)


def how(kernel):
    assert kernel(21) == 42
    return "compiled" if kernel.stats.cache_misses else "loaded"


if __name__ == "__main__":
    kernel = entry(answer)
    print("ready", flush=True)
    sys.stdin.read()
    print(how(kernel))
