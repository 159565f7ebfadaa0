from .analysis.distributions import cluster_size_distribution, population_distribution
from .analysis.meanfield import mean_field, mean_field_approximation
from .analysis.queries import coarsening, convergence_quantiles, end_state
from .analysis.replay.measure import measure
from .analysis.replay.single import replay
from .analysis.stationary import stationary
from .analysis.summary.dataframe import summary
from .analysis.transitions import regime, transitions
from .api import escape, open, run
from .errors import InputError, SweepError
from .plots.draw import plot
from .service.client.api import Service, Submission

__version__: str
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
    "stationary",
    "summary",
    "transitions",
]
