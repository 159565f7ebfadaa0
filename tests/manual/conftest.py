import contextlib

import pytest

from tests.manual.reader import Reader


@pytest.fixture
def reader(processes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with contextlib.closing(Reader(processes)) as made:
        yield made
