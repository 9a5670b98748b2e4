"""A model's track record: forecasts from past origins, scored against outcomes and benchmarks.

Begin with `driver`, which runs an evaluation from its `request` to its `results`. Then read:

1. `origins`, for the data that were known at each origin, and for the outcomes. It uses
   `schedule`, `vintages` and `data_notes`.
2. `estimates` and `tasks`, for the work at one origin. They use `benchmarks`, `scores` and
   `errors`, and `doubts` words their warnings.
3. `external`, for forecasts that come from a file, which `external_files` reads.
4. `metadata`, `storage` and `folder`, for what is stored.
5. `tables`, which aggregates the scores, and tests them with `diebold_mariano`.
6. `summaries`, `figures` and `report`, which present the tables.

A competitor is anything whose forecasts are scored: the model that is evaluated, which always comes
first, then other models, statistical benchmarks and external forecasts.
"""
