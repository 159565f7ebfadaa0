"""The charting library, as the installed package has it."""

from __future__ import annotations

import functools
import re


@functools.cache
def charting_library() -> str:
    """Return BokehJS as text that is safe inside a script element."""
    from bokeh.resources import Resources

    resources = Resources(mode="inline", minified=True, components=["bokeh", "bokeh-api"])
    return re.sub(r"<(?=/script|!--)", r"\\x3c", "\n".join(resources.js_raw))
