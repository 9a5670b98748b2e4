"""Read a results file as arrays, tables and probabilities.

Start with `results`, which holds the public class. It reads through `file`, and `metadata` types
the record of what made a run. `draws` knows how draws are stored and takes their quantiles,
`aggregation` turns them into four-quarter and yearly figures, and `events` defines the
probabilities that every forecast reports. `consistency` checks the files that have no checksums.
"""

from forecasts.results.draws import QUANTILES
from forecasts.results.file import RESULTS_FILE
from forecasts.results.metadata import RunMetadata

__all__ = ["QUANTILES", "RESULTS_FILE", "RunMetadata"]
