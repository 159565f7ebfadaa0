"""Every command and example in the manual and in the commands' help: part of `make docs`."""

import re

import pytest

from sweep.cli.parser import TASKS, make_parser
from tests.manual.reader import PAGES, blocks_of
from tests.processes import ROOT

WITH_EXAMPLES = [page for page in PAGES if blocks_of(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_a_page_can_be_followed_word_for_word(reader, page):
    reader.follow(page.read_text("utf-8"), page.name)


def test_the_example_in_the_help_of_each_command(reader):
    reader.type("sweep run --epsilon 0.5 -o part-1.nc; sweep run --epsilon 0.6 -o part-2.nc")
    for name in (name for names in TASKS.values() for name in names):
        lines = re.findall(r"^    (.*)\n?", make_parser().commands[name].description, re.MULTILINE)
        assert lines
        ending = {"serve": " &", "submit": "; export SWEEP_URL=http://127.0.0.1:8000"}.get(name, "")
        reader.follow("```sh\n" + "\n".join(lines) + f"{ending}\n```", name)
