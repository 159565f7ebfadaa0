"""The way to a service: its address, the proxy before it, and the certificates to trust."""

from __future__ import annotations

import functools
import os
import re
import ssl
import urllib.request

import httpx

from sweep.errors import InputError
from sweep.service.protocol import is_loopback

_PAGE = re.compile(r"/ui/(new|sweeps/[0-9a-f]+(/\w+)?)/?$")


def parse_url(text: str) -> httpx.URL:
    """Read a service's address, also one that was copied from a page in a browser."""
    text = text.strip()
    try:
        url = httpx.URL(text if "://" in text else f"http://{text}")
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise InputError(
            f"url = {_without_secrets(text)}: must be http://HOST:PORT or https://HOST:PORT, "
            "with any of / ? # in a password written as %2F %3F %23"
        )
    if _PAGE.search(url.path):
        url = url.copy_with(path=_PAGE.sub("/", url.path))
    return url.copy_with(fragment=None)


def _without_secrets(url: str) -> str:
    return re.sub(r"^(\w+://)?.*@", r"\1", url).partition("?")[0]


def proxy_for(url: httpx.URL) -> httpx.Proxy | None:
    """Choose the proxy that the environment names for an address.

    httpx would parse all of those variables, and raise for one that does not even apply.
    """
    if is_loopback(url.host) or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxies = urllib.request.getproxies()
    kind = url.scheme if url.scheme in proxies else "all"
    if not (address := proxies.get(kind)):
        return None
    address = re.sub("^socks://", "socks5://", address if "://" in address else f"http://{address}")
    try:
        return httpx.Proxy(address)
    except (ValueError, httpx.InvalidURL):
        raise InputError(
            f"{kind.upper()}_PROXY = {_without_secrets(address)}: must be an http, https or socks5 "
            f"address. To go without it, add {url.host} to NO_PROXY"
        ) from None


def certificates() -> ssl.SSLContext:
    return _certificates(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@functools.cache  # loading them takes longer than a request
def _certificates(file: str | None, folder: str | None) -> ssl.SSLContext:
    try:
        return httpx.create_ssl_context()  # which reads those two variables
    except OSError as error:
        raise InputError(f"SSL_CERT_FILE = {file or folder}: {error.strerror or error}") from None
