"""Messages as the service words them: for programs that use its API, and on its pages."""

from __future__ import annotations

from sweep.remedies import Abandon, Extend, Option, Remedy, Replace, Resume, UseEscape


def for_clients(remedy: Remedy) -> str:
    match remedy:
        case Option(name, values):
            return f"{name} = {','.join(map(str, values))}" if values else name
        case Extend(setting, value):
            return f"extend the sweep and raise {setting}{_suggestion(value)}"
        case Resume():
            return "submit the sweep again"
        case Replace() | Abandon():
            return "Remove the sweep, and submit it anew"
        case UseEscape():
            return "start a new sweep with the setting escape"
    raise NotImplementedError(type(remedy).__name__)


def for_pages(remedy: Remedy) -> str:
    """Name the button that a page has for a remedy, if it has one."""
    match remedy:
        case Extend(setting, value):
            return f"choose Extend and raise {setting}{_suggestion(value)}"
        case Resume():
            return "choose Resume"
        case Replace() | Abandon():
            return "Choose Remove, and start it anew"
    return for_clients(remedy)


def _suggestion(value: int | None) -> str:
    return "" if value is None else f", say to {value}"
