"""The HTTP API for sweeps. Only JSON and netCDF cross the wire."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from fastapi import APIRouter, HTTPException, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response, StreamingResponse

from sweep.engine.snapshot import snapshot
from sweep.errors import InputError
from sweep.service.coordinator import Coordinator
from sweep.service.pages import web
from sweep.service.protocol import (
    CONTENTS_HEADER,
    MAX_REQUEST_BYTES,
    PENDING_HEADER,
    Status,
    sweep_id,
)
from sweep.service.schema import SPEC_SCHEMA
from sweep.spec.runnable import runnable_spec
from sweep.storage.netcdf.reader import ResultFile

_NETCDF = "application/x-netcdf"
_UNKNOWN: dict[int | str, dict[str, Any]] = {404: {"description": "There is no such sweep."}}


def sweep_routes(coordinator: Coordinator) -> APIRouter:
    router = APIRouter()

    @router.post(
        "/sweeps",
        responses={
            413: {"description": f"The request is larger than {MAX_REQUEST_BYTES >> 20} MiB."},
            422: {"description": "The spec is not valid."},
            429: {"description": "Too many sweeps are running."},
        },
        openapi_extra={
            "requestBody": {
                "required": True,
                "content": {"application/json": {"schema": SPEC_SCHEMA}},
            }
        },
    )
    async def submit(request: Request) -> Status:
        """Start a sweep. The same spec gives the same sweep, and resumes it if it has stopped."""
        settings = await _json_object(request)
        return await run_in_threadpool(lambda: coordinator.submit(runnable_spec(settings)))

    @router.get("/sweeps")
    def statuses() -> list[Status]:
        """All sweeps, oldest first."""
        return coordinator.statuses()

    @router.get("/sweeps/{id}", responses=_UNKNOWN)
    def status(id: str) -> Status:
        """One sweep."""
        return coordinator.status(id)

    @router.get(
        "/sweeps/{id}/result",
        response_class=StreamingResponse,
        responses={
            200: {"content": {_NETCDF: {}}},
            409: {"description": "No run has finished yet."},
            **_UNKNOWN,
        },
    )
    def result(id: str) -> StreamingResponse:
        """The finished runs as netCDF. The header Sweep-Pending-Runs counts the others."""
        return _download(id, coordinator.output(id), coordinator.scratch)

    @router.get("/sweeps/{id}/spec", responses=_UNKNOWN)
    def spec(id: str) -> Response:
        """The settings of a sweep, as it was last extended."""
        return Response(coordinator.spec(id).to_json(), media_type="application/json")

    @router.post(
        "/sweeps/{id}/extend",
        responses={422: {"description": "The sweep cannot grow in that way."}, **_UNKNOWN},
    )
    async def extend(id: str, request: Request) -> Status:
        """Add values, replicas, steps or precision. Send the settings that change, as JSON."""
        return await run_in_threadpool(coordinator.extend, id, await _json_object(request))

    @router.post("/sweeps/{id}/cancel", responses=_UNKNOWN)
    def cancel(id: str) -> Status:
        """Stop a sweep and keep its finished runs."""
        return coordinator.cancel(id)

    @router.delete("/sweeps/{id}", status_code=204, responses=_UNKNOWN)
    def remove(id: str) -> None:
        """Stop a sweep and delete its results."""
        coordinator.remove(id)

    return router


def _download(id: str, output: Path, scratch: Path) -> StreamingResponse:
    nothing = HTTPException(409, f"sweep {id} has no finished run yet")
    try:
        with snapshot(output, scratch) as view, ResultFile(view.path) as results:
            if not results.read("completed").any():
                raise nothing
            file = view.path.open("rb")  # stays readable once the snapshot is removed
    except InputError:
        if output.exists():
            raise HTTPException(500, f"the results of sweep {id} cannot be read") from None
        raise nothing from None
    headers = {
        "Content-Length": str(os.fstat(file.fileno()).st_size),
        "Content-Disposition": f'attachment; filename="{id}.nc"',
        PENDING_HEADER: str(results.pending),
        CONTENTS_HEADER: f"{id} {sweep_id(results.spec)}",
    }
    return StreamingResponse(_chunks(file), headers=headers, media_type=_NETCDF)


async def _json_object(request: Request) -> dict[str, Any]:
    # A form in a web page cannot send this type.
    if request.headers.get("content-type", "").split(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "send the spec with Content-Type: application/json")
    body = await web.body(request)
    try:
        settings = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the request is not valid JSON: {error}") from None
    if not isinstance(settings, dict):
        raise InputError("the request must be a JSON object of settings")
    return settings


def _chunks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        yield from iter(lambda: file.read(1 << 20), b"")
