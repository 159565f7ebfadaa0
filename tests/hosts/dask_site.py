"""A Dask cluster on hosts of its own, and the three kinds of work that a driver gives it."""

import subprocess
import sys
import time
from typing import NamedTuple

import xarray as xr
from xarray.testing import assert_identical

import sweep
from model.indices import dissimilarity
from tests.cases import MANY
from tests.processes import flags

ESCAPE = {"escape": True, "epsilon": [0.3, 0.6], "topology": "ring:6", "L": 3, "rho": 0.65}
ESCAPE |= {"replicas": 60}
# Long enough that the replays make several tasks.
MEASURED = {"epsilon": [0.1, 0.11, 0.12, 0.13], "rho": [0.7, 0.8], "L": [40, 50, 60]}
MEASURED |= {"topology": "ring:20", "replicas": 4, "max_steps": 20}
MEASURE = """
import sys, time, numpy as np, sweep
from model.indices import dissimilarity

def slowly(a, b):
    time.sleep({sleep})
    return dissimilarity(np.array([a, b]))

try:
    found = sweep.measure(sweep.open("stored.nc"), slowly, time=3, client="{address}")
except sweep.SweepError as error:
    sys.exit(f"error: {{error}}")
found.to_netcdf("measure.nc")
"""
QUIET = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
QUIET |= {"DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms"}


class Site:
    def __init__(self, network, sleep=0.0, protocol="tcp"):
        self.sleep, self.protocol, self.env = sleep, protocol, dict(QUIET)
        self.scheduler = network.host("scheduler")
        self.workers = [network.host(name) for name in ("elm", "oak")]
        self.address = f"{protocol}://{self.scheduler.address}:8786"

    def start(self):
        self.start_scheduler()
        self.revive_workers()

    def start_scheduler(self):
        self.scheduler.start(
            "dask", "scheduler", "--host", self.scheduler.address, "--protocol", self.protocol,
            "--no-dashboard", "--dashboard-address", "127.0.0.1:0", env=self.env,
        ).says("Scheduler at")  # fmt: skip

    def revive_workers(self):
        """Start the workers that are not running, as a supervisor would."""
        started = [
            host.start(
                "dask", "worker", self.address, "--host", host.address, "--name", host.port,
                "--nthreads", 1, "--no-nanny", "--no-dashboard", "--dashboard-address",
                "127.0.0.1:0", faults={"sleep": self.sleep}, env=self.env,
            )
            for host in self.workers
            if not host.started or host.started[-1].poll() is not None
        ]  # fmt: skip
        for process in started:
            process.says("Start worker at")

    def wait(self, process):
        while process.poll() is None:
            self.revive_workers()
            time.sleep(0.5)
        return process.returncode

    def sweep(self, host, settings, output, verb="run"):
        given = flags({name: value for name, value in settings.items() if name != "escape"})
        command = "sweep", verb, *given, "-o", output, "--scheduler", self.address
        return host.start(*command, env=self.env)


class Jobs(NamedTuple):
    """`run`, `escape` and `measure` from one driver's host."""

    site: Site
    host: object
    run_into: object
    fresh: object

    def start_all(self):
        self.run_into(self.host.folder / "stored.nc", **MEASURED)
        return {name: self.start(name) for name in ("run", "escape", "measure")}

    def start(self, name):
        if name == "measure":
            script = MEASURE.format(sleep=self.site.sleep, address=self.site.address)
            return self.host.start(sys.executable, "-c", script, env=self.site.env)
        return self.site.sweep(self.host, MANY if name == "run" else ESCAPE, f"{name}.nc", name)

    def check(self, name):
        path = self.host.folder / f"{name}.nc"
        if name == "measure":
            index = {"slowly": lambda counts: dissimilarity(counts)}
            local = sweep.measure(self.fresh(**MEASURED), index, time=3, workers=1, progress=False)
            assert_identical(xr.load_dataset(path), local)
        else:
            assert_identical(sweep.open(path), self.fresh(**MANY if name == "run" else ESCAPE))

    def finish_all(self, started):
        for name, process in started.items():
            self.site.wait(process)
            process.ends()
            self.check(name)


def certify(host, authority):
    """Give a host a key of its own, and a certificate from an authority that is made if need be."""

    def request(folder, name, *more):
        command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc"]
        command += ["-subj", f"/CN={name}"]
        files = ["-keyout", folder / "key.pem", "-out", folder / "certificate.pem"]
        subprocess.run([*command, *files, *more], check=True, capture_output=True)

    if not authority.exists():
        authority.mkdir()
        request(authority, "authority", "-addext", "keyUsage=keyCertSign")
    signer = "-CA", authority / "certificate.pem", "-CAkey", authority / "key.pem"
    request(host.folder, host.port, *signer, "-addext", f"subjectAltName=IP:{host.address}")
    (host.folder / "authority.pem").write_bytes((authority / "certificate.pem").read_bytes())
