"""The page's data as text: JSON, compressed and in base64, so that no name can end its element."""

from __future__ import annotations

import base64
import gzip
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def packed(data: Any) -> str:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def numbers(values: ArrayLike, digits: int) -> list[Any]:
    """Round numbers to so many significant digits. What is not known becomes None."""
    array = np.asarray(values, float)
    known = np.isfinite(array)
    flat = [float(f"{value:.{digits}g}") for value in array[known].tolist()]
    found = np.full(array.shape, None)
    found[known] = flat
    listed: list[Any] = found.tolist()
    return listed


class Allowance:
    """The bytes that are left for the page's data."""

    def __init__(self, size: int) -> None:
        self.left = size

    def admits(self, item: Any, share: float = 1.0) -> bool:
        """Take the room for an item, unless it needs more than a share of what is left."""
        size = len(packed(item))  # which only shrinks when it is packed with the others
        if fits := size <= share * self.left:
            self.left -= size
        return fits
