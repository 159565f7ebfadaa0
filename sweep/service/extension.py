"""What a sweep on the service becomes when it is given further settings."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from sweep.errors import InputError
from sweep.service.limits import admitted_spec, check_graphs
from sweep.spec.combine import conflicts, union
from sweep.spec.parsing import parse_spec
from sweep.spec.points import replacing, with_columns
from sweep.spec.spec import Spec


def extended(spec: Spec, settings: Mapping[str, Any]) -> Spec:
    current = json.loads(spec.to_json())
    settings = with_columns(settings, current)
    check_graphs(settings)
    # Only the union has to be runnable: one more epsilon is too few for a resolution on its own.
    given = parse_spec(replacing(current, settings))
    if found := conflicts(spec, given):
        raise InputError(
            f"this sweep has {'; '.join(found)}. Only lists, rows, replicas, max_steps, later "
            "times and goals can be added; submit anything else as a new sweep"
        )
    return admitted_spec(json.loads(union(given, spec).to_json()))
