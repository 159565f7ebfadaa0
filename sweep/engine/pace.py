"""How long a task should take.

Long tasks spare the driver and the scheduler. Short ones show results early, lose little in a
crash, and let all workers end together. So tasks start short, grow to a length that depends on
the size of the cluster, and shrink again with the work left.
"""

from __future__ import annotations

import math
from typing import NamedTuple

LONGEST_SECONDS = 7.5  # with the grace and the journal's second, a crash costs under 10 s
GRACE_SECONDS = 1.0  # past its expected time, after which a task returns what it has
_FIRST_SECONDS = 0.5
_FEW_SLOTS_SECONDS = 2.0
_SHORTEST_SECONDS = 0.02
_TASKS_PER_SECOND = 100
_TASK_COST_SECONDS = 0.002  # to the driver
_WORK_PER_UPLOAD = 5
_LONGEST_ON_A_SLOW_LINK_SECONDS = 600.0


class Pace(NamedTuple):
    batch: float  # seconds of work to put into a task
    single: float  # that a task with just one run may take


def pace(slots: int, seconds_done: float, seconds_left: float) -> Pace:
    """``seconds_done`` and ``seconds_left`` are worker time."""
    longest = min(max(_FEW_SLOTS_SECONDS, slots / _TASKS_PER_SECOND), LONGEST_SECONDS)
    # Below either of these, workers would wait longer for the driver than for each other.
    floor = min(2 * slots * _TASK_COST_SECONDS, math.sqrt(seconds_left * _TASK_COST_SECONDS))
    floor = min(max(floor, _SHORTEST_SECONDS), _FEW_SLOTS_SECONDS)
    grown = max(min(_FIRST_SECONDS + seconds_done / slots, longest), floor)
    return Pace(max(min(grown, seconds_left / (4 * slots)), floor), grown)


def seconds_to_repay(state_bytes: int, upload_rate: float) -> float:
    """Return for how long a paused run must go on, so that sending its state is a small share."""
    return min(_WORK_PER_UPLOAD * state_bytes / upload_rate, _LONGEST_ON_A_SLOW_LINK_SECONDS)
