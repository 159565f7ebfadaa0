"""examples/slurm.py on a real SLURM of one node, on loopback: `make slurm`.

Needs Debian's slurmctld, slurmd, slurm-client and munge, and takes about four minutes.
"""

import contextlib
import getpass
import ipaddress
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys

import psutil
import pytest
from xarray.testing import assert_identical

import sweep
from tests.cases import MANY, saved_runs
from tests.processes import ROOT, free_port, wait_for

CONFIGURATION = """
ClusterName=check
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={folder}/munge.sock
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


def jobs(states):
    return ask("squeue", "--noheader", "--format=%i", f"--states={states}")


@pytest.fixture
def slurm(processes, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    for program in "munged", "slurmctld", "slurmd", "sbatch":
        assert shutil.which(program), "install slurmctld, slurmd, slurm-client and munge"
    host = socket.gethostname().partition(".")[0]
    assert socket.gethostbyname(host) == "127.0.0.1", "SLURM listens where the host name points"
    folder = tmp_path / "slurm"
    folder.mkdir()
    ports, user = (free_port(), free_port()), getpass.getuser()
    text = CONFIGURATION.format(host=host, ports=ports, user=user, folder=folder)
    (folder / "slurm.conf").write_text(text)
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    processes.start("munged", "--foreground", "--force", f"--socket={folder}/munge.sock", *files)
    wait_for((folder / "munge.sock").exists)
    daemons = [processes.start(daemon, "-D") for daemon in ("slurmctld", "slurmd")]
    try:
        wait_for(lambda: ask("sinfo", "--noheader", "--format=%T") == ["idle"])
        yield
        ask("scancel", "--partition=main")
        wait_for(lambda: not jobs("PENDING,RUNNING,COMPLETING"))
    finally:
        for daemon in daemons:
            daemon.terminate()
            daemon.wait(30)


def listening():
    """The addresses of all processes that know our SLURM: its daemons, its jobs, the example."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get("SLURM_CONF") == os.environ["SLURM_CONF"]:
                found += [c.laddr for c in process.net_connections() if c.status == "LISTEN"]
    return found


@pytest.mark.timeout(900)
@pytest.mark.usefixtures("slurm")
def test_the_example_outlives_a_cancelled_job_and_the_walltime(processes, tmp_path, fresh):
    # 420 s of sleep: more than the first three jobs can do, though SLURM ends them 30 s late.
    settings, out = MANY | {"replicas": 840}, tmp_path / "out.nc"
    (tmp_path / "spec.toml").write_text("".join(f"{k} = {v!r}\n" for k, v in settings.items()))
    options = "spec.toml -o out.nc --jobs 2 --cores 2 --walltime 00:01:00 --interface lo"
    run = processes.start(
        sys.executable, ROOT / "examples/slurm.py", *options.split(), faults={"sleep": 0.25}
    )
    wait_for(lambda: len(jobs("RUNNING")) == 2 and saved_runs(out) > 40)
    addresses = listening()
    assert len(addresses) >= 8
    assert [a for a in addresses if not ipaddress.ip_address(a.ip).is_loopback] == []

    victim = jobs("RUNNING")[0]
    ask("scancel", victim)
    wait_for(lambda: victim in jobs("CANCELLED") and len(jobs("RUNNING")) == 2)
    assert run.wait(600) == 0, run.err
    assert "Traceback" not in run.err
    assert "keep ending" not in run.err
    assert jobs("TIMEOUT")
    assert len(jobs("all")) >= 4
    wait_for(lambda: not jobs("PENDING,RUNNING,COMPLETING"))
    assert_identical(sweep.open(out), fresh(**settings))


@pytest.mark.usefixtures("slurm")
def test_one_job_without_dask(processes, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (line,) = re.findall(
        r"^sbatch .*", (ROOT / "docs/guides/cluster.md").read_text("utf-8"), re.MULTILINE
    )
    processes.start(
        *shlex.split(line.replace("--cpus-per-task 32", "--cpus-per-task 2 --wait"))
    ).ends()
    assert sweep.open(tmp_path / "paper.nc").completed.all()
