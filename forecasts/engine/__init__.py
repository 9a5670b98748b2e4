"""Turn a request into a plan, and one solution of the model into smoothed and simulated paths.

Read `plan` first: it is made once for a run, from the outputs' `needs` and the `sample`, which
`conditioning` may extend by a quarter. Then read `simulate`, which gives each draw's path, and
`lower_bound`, which keeps the policy rate in that path above its floor.

The other modules stand apart. `moving_average` and `linearised_transforms` give second moments,
`likelihood` serves estimation, and `unit_roots` and `unused_options` write notes.
"""

from forecasts.engine.errors import InfeasibleError, ShortSampleError
from forecasts.engine.likelihood import Likelihood
from forecasts.engine.plan import PER_HEAD_NOTE
from forecasts.engine.sample import naming_filter_errors

__all__ = [
    "PER_HEAD_NOTE",
    "InfeasibleError",
    "Likelihood",
    "ShortSampleError",
    "naming_filter_errors",
]
