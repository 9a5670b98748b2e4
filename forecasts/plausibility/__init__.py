"""Warn of a forecast or a scenario whose effect is absurd beside the model's own variation.

An effect is the change that something imposed makes to the forecast of the observables. What is
imposed may be the lower bound, a conditioning quarter or a scenario.

Read `effects` first, which measures them, and `forecast_errors`, which gives the standard
deviations that they are compared with. Then read `checks`, which has the thresholds, and
`messages`, which words the warnings. Nothing here changes a number of the run.

docs/explanation/plausibility.md describes the checks for users.
"""
