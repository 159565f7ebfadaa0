"""The service on a host of its own, behind nginx: part of `make hosts`."""

import re
import subprocess
import sys

import pytest
from xarray.testing import assert_identical

import sweep
from tests.cases import MANY
from tests.hosts.dask_site import Site, certify
from tests.hosts.network import HOME
from tests.processes import ROOT, flags, wait_for

TOKEN = {"SWEEP_TOKEN": "open-sesame"}
BULKY = {"epsilon": 0.5, "topology": "torus:100x100", "replicas": 250, "max_steps": 1}
BROWSE = """
import shutil, sys, sweep
from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=120_000)
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    password = {"username": "ada", "password": "p@ss"}
    page = browser.new_context(http_credentials=password, ignore_https_errors=True).new_page()
    page.set_default_timeout(120_000)
    page.goto(sys.argv[1] + "/ui/new/")
    page.get_by_label("Token").fill("open-sesame")
    page.keyboard.press("Enter")
    page.get_by_label("epsilon", exact=True).fill("1")
    expect(page.locator("#size")).to_contain_text("100 runs")
    page.get_by_role("button", name="Start").click()
    expect(page.locator(".facts")).to_contain_text("100 of 100 runs")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert sweep.open(download.value.path()).completed.all()
    page.get_by_role("link", name="Remove").click()
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_role("link", name="New sweep").first).to_be_visible()
    assert page.url == sys.argv[1] + "/", page.url
"""


def serve(host, *arguments):
    process = host.start("sweep", "serve", "--data", "data", *arguments, env=TOKEN)
    process.says("serving on")
    return process


def start_nginx(host, tls):
    """Use the manual's configuration, or the same without TLS and with nginx's limit on size."""
    block = (ROOT / "examples/nginx.conf").read_text("utf-8").replace("/etc/sweep", HOME)
    if not tls:
        block = re.sub(r".*(ssl_|client_max).*", "", block.replace("443 ssl", "80"))
    paths = "".join(f"{kind}_temp_path {HOME}/{kind};" for kind in ("client_body", "proxy"))
    (host.folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {HOME}/pid; error_log stderr notice; events {{}}\n"
        f"http {{ access_log off; {paths}\n{block} }}"
    )
    subprocess.run(["htpasswd", "-cb", host.folder / "passwords", "ada", "p@ss"], check=True)
    host.start("/usr/sbin/nginx", "-e", "stderr", "-c", f"{HOME}/nginx.conf").says("nginx/")


@pytest.mark.parametrize("scheme", ["https", "http"])
def test_a_client_and_a_browser_through_nginx(network, scheme, fresh, tmp_path):
    site, server, laptop = Site(network), network.host("service"), network.host("laptop")
    for host in server, laptop:
        certify(host, tmp_path / "authority")
    site.start()
    service = serve(server, "--scheduler", site.address)
    start_nginx(server, tls=scheme == "https")
    url = f"{scheme}://{server.address}/sweep"
    env = TOKEN | {"SWEEP_URL": url.replace("//", "//ada:p%40ss@")}
    env |= {"SSL_CERT_FILE": "authority.pem"}

    def client(*arguments, status=0, **changes):
        return laptop.start("sweep", *arguments, env=env | changes).ends(status)

    id = client("submit", *flags(MANY)).out.strip()
    client("fetch", id, "--wait", "-o", "out.nc")
    assert_identical(sweep.open(laptop.folder / "out.nc"), fresh(**MANY))
    assert "user name and password" in client("status", "--url", url, status=2).err
    assert "needs its token" in client("status", status=2, SWEEP_TOKEN="").err
    (laptop.folder / "long.csv").write_text("".join(f"{k},{k + 1}\n" for k in range(60_000)))
    large = "submit", "--epsilon", 1, "--replicas", 1, "--topology", "long.csv"
    if scheme == "https":
        client(*large)
        assert "SSL_CERT_FILE" in client("status", status=1, SSL_CERT_FILE="").err
    else:
        assert "client_max_body_size" in client(*large, status=2).err
    assert site.wait(laptop.start(sys.executable, "-c", BROWSE, url)) == 0, laptop.started[-1].err
    assert "Traceback" not in service.err


def test_a_download_goes_on_after_the_service_has_lost_power(network, fresh):
    server = network.host("service")
    laptop = network.behind_slow_link("laptop", round_trip=0.08, down=2e5, up=1e5)
    arguments = "--host", server.address, "--workers", 1
    serve(server, *arguments)
    env = TOKEN | {"SWEEP_URL": f"http://{server.address}:8000"}
    id = laptop.start("sweep", "submit", *flags(BULKY), env=env).ends().out.strip()
    fetch = laptop.start("sweep", "fetch", id, "--wait", "-o", "out.nc", env=env)
    wait_for(lambda: laptop.traffic()[0] > 1.5e6, 200)
    with server.without_power():
        fetch.says("has been silent for 30 s; trying again")
    serve(server, *arguments)
    fetch.ends()
    assert_identical(sweep.open(laptop.folder / "out.nc"), fresh(**BULKY))
    size = (laptop.folder / "out.nc").stat().st_size
    assert 2e6 < size < laptop.traffic()[0] < size + 0.7e6
