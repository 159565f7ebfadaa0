"""Print the audit's table, and fail if a claim does not hold. An argument sets another seed."""

import functools
import sys
from concurrent.futures import ProcessPoolExecutor

from tests.audit import claims
from tests.audit.tally import scores_of, tallies

CASES = {
    claims.of_runs: 1000,
    claims.of_usual_cities: 100,
    claims.of_written_rules: 200,
    claims.of_splits: 60,
    claims.of_steady_states: 200,
    claims.of_exact_steady_states: 150,
    claims.of_escape: 400,
    claims.of_transitions: 200,
}
WORK = 10**7  # attempted moves for the truth of a case


def main(seed=5):
    scores = []
    with ProcessPoolExecutor() as processes:
        for audit, count in CASES.items():
            print(f"{audit.__name__}: {count} cases", file=sys.stderr)
            work = functools.partial(scores_of, audit, int(seed), WORK)
            scores += processes.map(work, range(count))
    found = tallies(scores)
    print(f"{'claim':34} cases  in doubt  coverage  wrong by 2")
    for claim, tally in found.items():
        figures = f"{tally.in_doubt:9.1%} {tally.coverage:9.1%} {tally.far_off:11.2%}"
        print(f"{claim:34} {tally.cases:5} {figures}", "" if tally.holds else "FAILS")
    return int(not all(tally.holds for tally in found.values()))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
