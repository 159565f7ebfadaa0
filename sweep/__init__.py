"""Parameter sweeps of the metapopulation Schelling model.

>>> ds = sweep.run(epsilon=[0.3, 0.5], replicas=100, output="out.nc")
>>> ds.magnetization.sel(epsilon=0.3, rho=0.9, L=100).mean("replica").plot()

The names in ``__all__``, and ``__version__``, are the whole supported interface. Each is imported
on first use, so that commands and workers load only the libraries that they need.
"""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, SweepError

if TYPE_CHECKING:
    from sweep.analysis.distributions import cluster_size_distribution, population_distribution
    from sweep.analysis.frame import summary
    from sweep.analysis.meanfield import mean_field, mean_field_approximation
    from sweep.analysis.queries import coarsening, convergence_quantiles, end_state
    from sweep.analysis.regimes import regime, transitions
    from sweep.analysis.replay import replay
    from sweep.api import escape, open, run
    from sweep.measuring.measure import measure
    from sweep.plots.draw import plot
    from sweep.service.client import Service, Submission

__all__ = [
    "InputError",
    "Service",
    "Submission",
    "SweepError",
    "cluster_size_distribution",
    "coarsening",
    "convergence_quantiles",
    "end_state",
    "escape",
    "mean_field",
    "mean_field_approximation",
    "measure",
    "open",
    "plot",
    "population_distribution",
    "regime",
    "replay",
    "run",
    "summary",
    "transitions",
]

_HOMES = {
    "analysis.distributions": ("cluster_size_distribution", "population_distribution"),
    "analysis.frame": ("summary",),
    "analysis.meanfield": ("mean_field", "mean_field_approximation"),
    "analysis.queries": ("coarsening", "convergence_quantiles", "end_state"),
    "analysis.regimes": ("regime", "transitions"),
    "analysis.replay": ("replay",),
    "api": ("escape", "open", "run"),
    "measuring.measure": ("measure",),
    "plots.draw": ("plot",),
    "service.client": ("Service", "Submission"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("schelling-sweep")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"sweep.{module}"), name)
    raise AttributeError(f"module 'sweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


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
