"""Starting and stopping the service."""

from __future__ import annotations

import contextlib
import socket
from pathlib import Path

import uvicorn

from cluster.executor import Executor
from sweep.errors import InputError
from sweep.progress import say
from sweep.service import limits
from sweep.service.coordinator import Coordinator
from sweep.service.protocol import is_loopback, read_token
from sweep.service.server.app import create_app
from sweep.storage import atomic
from sweep.storage.lock import exclusively


def serve(data: Path, host: str, port: int, executor: Executor) -> None:
    token = read_token()
    limits.scale()  # so that a bad value is refused now
    if not token and not is_loopback(host):
        raise InputError(f"host = {host} is open to other machines, so set SWEEP_TOKEN first")
    folder = atomic.writable(data / "lock", make_folder=True).parent
    with contextlib.ExitStack() as stack:
        stack.enter_context(exclusively(folder, f"another service is using {data}", say))
        listener = stack.enter_context(_listen(host, port))
        coordinator = stack.enter_context(contextlib.closing(Coordinator(folder, executor)))
        config = uvicorn.Config(
            create_app(coordinator, token),
            log_level="warning",
            timeout_graceful_shutdown=1,
            ws="none",
        )
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        say(f"serving on {url} (open it in a browser; API reference at /docs)")
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on host {host}, port {port}: {error}") from None
    # Connections inherit these. asyncio leaves Nagle's algorithm on for a socket made like this.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
    return listener
