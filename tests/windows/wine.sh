#!/usr/bin/env bash
# Run Windows' Python under Wine with these arguments. The first call installs it in .venv/windows.
# It needs micromamba, and Debian's wine, wine64 and gcc-mingw-w64-x86-64-win32.
set -euo pipefail
cd "$(dirname "$0")/../.."
home=$PWD/.venv/windows
python=$home/python
export WINEPREFIX=$home/prefix WINEDEBUG=-all MPLBACKEND=agg
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="  # NumPy needs the runtime beside Python

if [ ! "$home/installed" -nt pyproject.toml ] || [ ! "$home/installed" -nt constraints.txt ]; then
    if [ ! -e "$python/python.exe" ]; then
        micromamba create --quiet --yes --prefix "$python" --platform win-64 -c conda-forge python=3.11
    fi
    .venv/bin/uv pip install --quiet --python .venv/bin/python --python-version 3.11 \
        --python-platform x86_64-pc-windows-msvc --target "$python/Lib/site-packages" \
        -c constraints.txt -e ".[cluster,maps,test]"
    x86_64-w64-mingw32-gcc -shared -o "$python/bcryptprimitives.dll" tests/windows/random.c
    wine winecfg -v win10
    touch "$home/installed"
fi
cp tests/windows/like_windows.py "$python/Lib/site-packages"
echo "import like_windows" > "$python/Lib/site-packages/like_windows.pth"
# Wine cannot hand every kind of standard stream to a process, but it can hand on pipes.
true | wine "$python/python.exe" "$@" 2>&1 | cat
