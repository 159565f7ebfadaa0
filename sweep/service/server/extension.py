"""What a sweep on the service becomes when it is given further settings."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from model import STREAM_VERSION
from sweep.errors import InputError
from sweep.spec.combine import union
from sweep.spec.runnable import runnable_spec
from sweep.spec.settings import Spec, parse_spec
from sweep.storage.compatibility import differences


def extended(spec: Spec, settings: Mapping[str, Any]) -> Spec:
    # Only the union has to be runnable: one more epsilon is too few for a resolution on its own.
    given = parse_spec(json.loads(spec.to_json()) | dict(settings))
    found = differences(spec, STREAM_VERSION, given, STREAM_VERSION, lists=given.grid.dims)
    if given.time != spec.time:
        found.append("other values of time")
    if found:
        raise InputError(
            f"this sweep has {'; '.join(found)}. Only lists, replicas, max_steps and goals can be "
            "added to; submit anything else as a new sweep"
        )
    return runnable_spec(json.loads(union(given, spec).to_json()))
