"""Parameter sweeps of the metapopulation Schelling model.

>>> results = sweep.run(epsilon=[0.3, 0.7], replicas=10)
>>> sweep.summary(results).regime.tolist()
['hard', 'mixed']

The names in ``__all__``, and ``__version__``, are the whole supported interface. They are listed
in ``__init__.pyi`` and imported on first use, so that commands and workers load only the libraries
that they need.
"""

import importlib
import importlib.util
from pathlib import Path
from typing import Any

import lazy_loader

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("schelling-sweep")
    return _load(name)


def _check_not_shadowed() -> None:
    for package in "model", "cluster":
        found = importlib.util.find_spec(package)
        ours = Path(__file__).parents[1] / package / "__init__.py"
        if found and found.origin and Path(found.origin).resolve() != ours.resolve():
            raise ImportError(
                f"{found.origin} hides the package {package!r} of schelling-sweep; "
                "rename that file, or start Python in another folder"
            )


_check_not_shadowed()
