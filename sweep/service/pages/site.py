"""The service in a browser. Every page works without its script, which only keeps it fresh."""

from __future__ import annotations

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Request
from fastapi.responses import Response

from sweep.pages import settings_of
from sweep.report.library import charting_library
from sweep.service.coordinator import Coordinator, QueueFull
from sweep.service.pages import web
from sweep.service.pages.drawings import Drawings
from sweep.service.pages.form import EXAMPLE, Form
from sweep.service.pages.sign_ins import SignIns
from sweep.spec.settings import DEFAULTS
from sweep.spec.spec import Spec

_LISTED = 50  # of the newest sweeps, besides all that are running
_SIGN_IN_BYTES = 1 << 20


async def _posted(request: Request) -> web.Posted:
    return await web.posted(request)


_Posted = Annotated[web.Posted, Depends(_posted)]


def sweep_pages(coordinator: Coordinator) -> APIRouter:
    router, drawings = APIRouter(), Drawings(coordinator.scratch)

    @router.get("/")
    def overview(request: Request) -> Response:
        sweeps = coordinator.sweeps()[::-1]
        most = len(sweeps) if "all" in request.query_params else _LISTED
        listed = [
            (coordinator.for_pages(status), _swept(spec))
            for k, (status, spec) in enumerate(sweeps)
            if k < most or status.state == "running"
        ]
        return web.page(request, "overview", sweeps=listed, older=len(sweeps) - len(listed))

    @router.get("/ui/sweeps/{id}")
    def sweep(request: Request, id: str) -> Response:
        status, spec = coordinator.status(id), coordinator.spec(id)
        held = request.headers.get("sweep-drawing")
        return web.page(
            request,
            "sweep",
            status=coordinator.for_pages(status),
            settings=settings_of(spec),
            swept=_swept(spec),
            drawing=drawings.latest(status, spec, coordinator.output(id)),
            held=held,
            library=charting_library() if held is None else "",  # which an open page has
        )

    @router.post("/ui/sweeps/{id}/cancel")
    def cancel(request: Request, id: str) -> Response:
        coordinator.cancel(id)
        return web.redirect(request, f"ui/sweeps/{id}")

    @router.post("/ui/sweeps/{id}/resume")
    def resume(request: Request, id: str) -> Response:
        coordinator.resume(id)
        return web.redirect(request, f"ui/sweeps/{id}")

    @router.get("/ui/sweeps/{id}/remove")
    def ask_before_removing(request: Request, id: str) -> Response:
        swept = _swept(coordinator.spec(id))
        return web.page(request, "remove", status=coordinator.status(id), swept=swept)

    @router.post("/ui/sweeps/{id}/remove")
    def remove(request: Request, id: str) -> Response:
        coordinator.remove(id)
        return web.redirect(request, "")

    return router


def form_pages(coordinator: Coordinator) -> APIRouter:
    router = APIRouter()

    def answer(request: Request, form: Form, id: str | None = None) -> Response:
        """Start the work if its size has been shown. Otherwise show that, or what is wrong."""
        if form.spec and form.is_confirmed:
            try:
                status = (
                    coordinator.extend(id, form.settings) if id else coordinator.submit(form.spec)
                )
                return web.redirect(request, f"ui/sweeps/{status.id}")
            except QueueFull as error:
                return web.page(request, "form", 429, form=form, id=id, obstacle=str(error))
        return web.page(request, "form", 422 if form.errors else 200, form=form, id=id)

    @router.get("/ui/new")
    def new(request: Request) -> Response:
        return answer(request, Form(EXAMPLE))

    @router.post("/ui/new")
    def submit(request: Request, posted: _Posted) -> Response:
        return answer(request, Form(posted))

    @router.api_route("/ui/sweeps/{id}/extend", methods=["GET", "POST"])
    def extend(request: Request, id: str, posted: _Posted) -> Response:
        filled = posted if request.method == "POST" else {}
        return answer(request, Form(filled, coordinator.spec(id)), id)

    return router


def sign_in_pages(sign_ins: SignIns) -> APIRouter:
    router = APIRouter()

    @router.get("/sign-in")
    def to_the_front(request: Request) -> Response:
        return web.redirect(request, "")

    @router.post("/sign-in")
    async def sign_in(request: Request) -> Response:
        posted = await web.posted(request, _SIGN_IN_BYTES)
        token, wanted = (posted.get(name, [""])[0].strip() for name in ("token", "next"))
        ours = re.match(r"ui/(new|sweeps/[0-9a-f]+)", wanted)
        path = ours[0] if ours else ""
        if not sign_ins.is_token(token):
            return web.page(request, "sign_in", 403, next=path, wrong=True)
        response = web.redirect(request, path)
        sign_ins.add(request, response)
        return response

    @router.post("/ui/sign-out")
    def sign_out(request: Request) -> Response:
        sign_ins.remove(request)
        return web.redirect(request, "")

    return router


def _swept(spec: Spec) -> dict[str, str]:
    """What tells a sweep from others: its graph, and what is not left at its default."""
    return {
        name: text
        for name, text in settings_of(spec, most=5).items()
        if name in ("topology", "replicas", *spec.grid.columns)
        or name in spec.parameters
        or spec.settings[name] != DEFAULTS[name]
    }
