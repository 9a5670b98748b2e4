"""Forecasts under other assumptions. docs/scenarios.md gives the method.

A `Scenario` is checked and put in model units by `conditions`. For each solution, `tracing` then redoes a draw's
future, with the shocks that `surprises` or `announcements` finds.
"""
