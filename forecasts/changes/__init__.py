"""Why a forecast changed between two runs. docs/comparing.md defines the parts."""

from forecasts.changes.comparison import Comparison
from forecasts.changes.driver import DRAWS, compare_runs
from forecasts.changes.pairing import require_comparable

__all__ = ["DRAWS", "Comparison", "compare_runs", "require_comparable"]
