"""Having an earlier release write samples, and copying them for a test."""

import shutil

import httpx

from tests.processes import flags, wait_for
from tests.samples.format1 import environment_of


def copy_sample(sample, folder):
    """Put a sample's file and its journal, as far as it has them, in a folder as out.nc."""
    folder.mkdir(exist_ok=True)
    if (file := sample.with_suffix(".nc")).exists():
        shutil.copy(file, folder / "out.nc")
    if (journal := sample.with_suffix(".nc.journal")).exists():
        shutil.copytree(journal, folder / "out.nc.journal")
    return folder / "out.nc"


def start(processes, release, settings, out, sleep=0):
    settings = dict(settings)
    command = "escape" if settings.pop("escape", False) else "run"
    arguments = command, *flags(settings), "-o", out, "--workers=1"
    return processes.sweep(*arguments, env=environment_of(release, sleep))


def write_service(processes, release, sweeps, extensions, folder):
    """Return the ids of some sweeps. Those called cancelled and running are left in that state."""
    service, ids = processes.service("--workers=1", env=environment_of(release, 0.5)), {}
    with httpx.Client(base_url=service.url, trust_env=False) as client:

        def wait(id, condition):
            wait_for(lambda: condition(client.get(f"/sweeps/{id}").json()))

        for name, settings in sweeps.items():
            id = ids[name] = client.post("/sweeps", json=settings).json()["id"]
            if name in extensions:
                wait(id, lambda status: status["state"] == "done")
                client.post(f"/sweeps/{id}/extend", json=extensions[name]).raise_for_status()
            if name in ("cancelled", "running"):
                wait(id, lambda status: status["done"] >= 2)
            else:
                wait(id, lambda status: status["state"] == "done")
            if name == "cancelled":
                client.post(f"/sweeps/{id}/cancel").raise_for_status()
    service.kill()
    service.wait()
    without_hosts = shutil.ignore_patterns("lease")
    shutil.copytree(processes.folder / "data", folder, ignore=without_hosts)
    return ids
