"""Real processes for tests, on loopback only, all of which end with the test."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil

from tests.systems import WINDOWS, WINE

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent


def wait_for(condition, seconds=90):
    """The limit is there to end a hang, not to measure speed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def flags(settings):
    def text(value):
        return ",".join(map(str, value)) if isinstance(value, list) else str(value)

    return [f"--{name.replace('_', '-')}={text(value)}" for name, value in settings.items()]


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


class Process(subprocess.Popen):
    @property
    def out(self):
        return self.files[0].read_text("utf-8", "replace")

    @property
    def err(self):
        return self.files[1].read_text("utf-8", "replace")

    def says(self, pattern):
        def found():
            ended = self.poll() is not None
            match = re.search(pattern, self.err)
            assert match or not ended, self.err
            return match

        return wait_for(found)

    def ends(self, status=0):
        assert self.wait(120) == status, self.err
        assert "Traceback" not in self.err, self.err
        return self

    def interrupt(self, number=signal.SIGINT):
        """Signal the whole group, as a terminal does. Windows can send only Ctrl-Break to one."""
        if WINE:
            self.files[0].with_name(f"break-{self.pid}").touch()  # see tests/windows
        elif WINDOWS:
            self.send_signal(signal.CTRL_BREAK_EVENT)
        else:
            os.killpg(self.pid, number)

    def suspend(self):
        psutil.Process(self.pid).suspend()

    def resume(self):
        psutil.Process(self.pid).resume()

    def children(self):
        return psutil.Process(self.pid).children(recursive=True)


class Processes(contextlib.AbstractContextManager):
    def __init__(self, folder):
        self.folder, self.started = folder, []
        (folder / "logs").mkdir()

    def start(self, program, *arguments, faults=None, env=None, **options):
        ours = {"TMPDIR": str(self.folder / "logs"), "NO_PROXY": "127.0.0.1"}
        env = {
            **os.environ,
            "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
            **ours,
            **(env or {}),
        }
        if faults:
            env |= {"FAULTS": json.dumps(faults), "PYTHONPATH": str(ROOT / "tests/faults")}
        files = [self.folder / "logs" / f"{len(self.started)}.{end}" for end in ("out", "err")]
        if WINDOWS:  # under Wine there are no launchers
            env["BREAK_FOLDER"] = str(self.folder / "logs")
            options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
            module = ["-P", "-m", program] if program in ("sweep", "dask") else []
            program, arguments = sys.executable, [*module, *arguments]
        with files[0].open("w") as out, files[1].open("w") as err:
            process = Process(
                [program, *map(str, arguments)],
                stdout=out, stderr=err, cwd=self.folder, env=env, start_new_session=True, **options,
            )  # fmt: skip
        process.files = files
        self.started.append(process)
        return process

    def sweep(self, *arguments, **options):
        return self.start("sweep", *arguments, **options)

    def run(self, settings, *arguments, **options):
        return self.sweep("run", *flags(settings), "-o", "out.nc", *arguments, **options)

    def scheduler(self, port=0, *arguments, **options):
        process = self.start(
            "dask", "scheduler", "--host", "127.0.0.1", "--port", port, "--no-dashboard",
            "--dashboard-address", "127.0.0.1:0", *arguments, **options,
        )  # fmt: skip
        process.address = process.says(r"Scheduler at:\s+(\S+)")[1]
        process.port = int(process.address.rpartition(":")[2])
        return process

    def worker(self, scheduler, *arguments, **options):
        return self.start(
            "dask", "worker", scheduler.address, "--host", "127.0.0.1", "--nthreads", 1,
            "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0",
            *arguments, **options,
        )  # fmt: skip

    def service(self, *arguments, **options):
        process = self.sweep("serve", "--data", "data", "--port", 0, *arguments, **options)
        process.url = process.says(r"serving on (\S+)")[1]
        return process

    def __exit__(self, *_):
        for process in self.started:
            process.kill()
            process.wait()
