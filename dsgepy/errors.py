class SolutionError(ValueError):
    """At these parameters the model has no steady state, or no unique stable solution."""
