"""Messages as a page words them.

The engine's advice is for somebody who has typed a command. A page has a button for each case.
"""

from __future__ import annotations

import re

_ON_A_PAGE = {  # applied in this order
    r"run the sweep again with the same output and, say, --max-steps (\d+)": (
        r"choose Extend and raise max_steps, say to \1"
    ),
    r"run the sweep again": "choose Resume",
    r"raise max_replicas": "choose Extend and raise max_replicas",
    r"raise that, or use `sweep escape`": (
        "choose Extend and raise that, or start a new sweep with the setting escape"
    ),
    r"(Choose another output|That sweep is unfinished).*--overwrite.*": (
        "Choose Remove, and start it anew"
    ),
    r", as `sweep escape` does": "",
}


def for_a_page(message: str) -> str:
    for typed, clicked in _ON_A_PAGE.items():
        message = re.sub(typed, clicked, message)
    return message
