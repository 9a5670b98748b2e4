"""A model's track record: forecasts from past origins, scored against what happened and against benchmarks."""
