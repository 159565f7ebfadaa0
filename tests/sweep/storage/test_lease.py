import os
import socket
import subprocess
import sys
import time

import pytest

from sweep.storage import lease
from sweep.storage.lease import Lease

RELEASED = "filelock/2\npid={}\nhost={}\nmode=lease\ntoken=6857\nduration=15.0\nstart=5619\n"


def acquire(marker, has_lock=False):
    said, taken = [], Lease(marker)
    return taken if taken.acquire(has_lock, said.append, lambda: None) else None, said


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(lease, "PULSE_SECONDS", 0.05)


def test_a_living_holder_is_respected(tmp_path):
    first, _ = acquire(tmp_path / "lease")
    assert acquire(tmp_path / "lease")[0] is None
    assert first.is_ours()
    first.release()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("holder", ["dead", "a reused pid", "elsewhere"])
def test_the_marker_of_an_earlier_release_is_taken_over(tmp_path, monkeypatch, holder):
    monkeypatch.setattr(lease, "_STILL_SECONDS", 0.5)
    with subprocess.Popen([sys.executable, "-c", ""]) as process:
        pid = process.pid if holder == "dead" else os.getpid()
    del process  # Windows keeps a process while anybody has its handle
    host = "elsewhere" if holder == "elsewhere" else socket.gethostname()
    (tmp_path / "lease").write_bytes(RELEASED.format(pid, host).encode())
    taken, said = acquire(tmp_path / "lease", has_lock=holder != "dead")
    assert (taken.is_ours(), bool(said)) == (True, holder == "elsewhere")
    taken.release()


def test_a_holder_that_was_replaced_leaves_its_successor_alone(tmp_path):
    first, _ = acquire(marker := tmp_path / "lease")
    marker.write_text("another's")
    os.utime(marker, (1e9, 1e9))
    time.sleep(0.2)
    first.release()
    assert (first.is_ours(), marker.stat().st_mtime) == (False, 1e9)
