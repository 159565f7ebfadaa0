"""Install into .venv and run the paper's sweep or the tests, on any system and without make.

python do.py run | test | kernels | install KIND
"""

from __future__ import annotations

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).parent.resolve()
VENV = ROOT / ".venv"
BIN = Path(sysconfig.get_path("scripts", "venv", {"base": str(VENV)}))
PYTHON = BIN / f"python{sysconfig.get_config_var('EXE')}"
EXTRAS = {
    "base": "",
    "test": "[cluster,maps,test]",
    "browser": "[browser,test]",
    "docs": "[cluster,docs,maps,test]",
    "bench": "[bench]",
}


def start(*arguments: str | Path) -> subprocess.Popen[bytes]:
    return subprocess.Popen([PYTHON, *arguments], cwd=ROOT)


def finish(*processes: subprocess.Popen[bytes]) -> None:
    if status := max((process.wait() for process in processes), key=abs):
        sys.exit(status)


def install(kind: str) -> None:
    """Install the package with some extras, unless that was done since its pins last changed."""
    stamp, pins = VENV / f"has-{kind}", ("pyproject.toml", "constraints.txt")
    if stamp.exists() and all((ROOT / f).stat().st_mtime <= stamp.stat().st_mtime for f in pins):
        return
    quietly = "install", "--quiet", "-c", "constraints.txt"
    if not any(BIN.glob("uv*")):
        venv.create(VENV, with_pip=True)
        finish(start("-m", "pip", "--disable-pip-version-check", *quietly, "uv"))
    package = "--compile-bytecode", "-e", f".{EXTRAS[kind]}"
    finish(start("-m", "uv", "pip", *quietly, "--python", PYTHON, *package))
    stamp.touch()


def run() -> None:
    install("base")
    (ROOT / "results").mkdir(exist_ok=True)
    finish(start("-m", "sweep", "run", "examples/paper.toml", "-o", "results/paper.nc"))


def kernels() -> None:
    install("test")
    finish(_compiling())


def test() -> None:
    install("test")
    finish(start("-m", "ruff", "check", "."))
    finish(start("-m", "ruff", "format", "--check", "."))
    compiling = _compiling()  # or the tests would wait for it, and for each other
    finish(start("-m", "mypy"), compiling)
    # The other systems' branches are all in this one package.
    for platform in "linux", "darwin", "win32":
        cache = "--cache-dir", f".mypy_cache/{platform}"
        finish(start("-m", "mypy", "--platform", platform, *cache, "cluster/system"))
    finish(start("-m", "pytest", "-q", "-n", "4", "-m", "not long"))


def _compiling() -> subprocess.Popen[bytes]:
    return start("-m", "sweep", "compile")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["run" | "test" | "kernels" as name]:
            {"run": run, "test": test, "kernels": kernels}[name]()
        case ["install", kind] if kind in EXTRAS:
            install(kind)
        case _:
            sys.exit(__doc__)
