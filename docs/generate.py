"""The reference pages that follow from the code: Python, the commands and HTTP."""

from __future__ import annotations

import inspect
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sweep
from cluster.local import LocalExecutor
from sweep.cli.parser import TASKS, make_parser
from sweep.service.coordinator import Coordinator
from sweep.service.protocol import Status
from sweep.service.schema import SPEC_SCHEMA
from sweep.service.server.app import create_app


def write_reference(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, parts in {
        "python.rst": _python(),
        "commands.md": _commands(),
        "http.md": _http(),
    }.items():
        (folder / name).write_text("\n\n".join(parts) + "\n", "utf-8")


def _python() -> Iterator[str]:
    yield "Python\n======\n\n.. currentmodule:: sweep"
    yield "The examples assume ``import sweep``, and those of the service a ``SWEEP_URL``."
    for name in sorted(sweep.__all__, key=lambda name: (name != "run", name[0].isupper(), name)):
        is_function = inspect.isfunction(getattr(sweep, name))
        yield f".. autofunction:: {name}" if is_function else f".. autoclass:: {name}\n   :members:"


def _commands() -> Iterator[str]:
    os.environ["COLUMNS"] = "90"
    commands = make_parser().commands
    yield "# Commands"
    for task, names in TASKS.items():
        yield f"## {task.capitalize()}"
        for name in names:
            yield f"### sweep {name}\n\n```text\n{commands[name].format_help()}```"


def _http() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as data, LocalExecutor(1) as executor:
        api = create_app(Coordinator(Path(data), executor), "").openapi()
    yield f"# HTTP\n\n{api['info']['description']}"
    for path, methods in api["paths"].items():
        for method, route in methods.items():
            yield f"## {method.upper()} {path}\n\n{route['description']}"
            answers = {code: answer["description"] for code, answer in route["responses"].items()}
            yield _table("status", answers)
    for schema in SPEC_SCHEMA, Status.model_json_schema():
        yield f"## {schema['title']}\n\n{schema['description']}"
        fields = schema["properties"].items()
        yield _table("field", {f"`{name}`": field.get("description", "") for name, field in fields})


def _table(heading: str, rows: dict[str, Any]) -> str:
    return "\n".join(
        [f"| {heading} | meaning |", "|---|---|", *(f"| {k} | {v} |" for k, v in rows.items())]
    )
