"""A search for the mode from the last origin's, against one from the priors' means."""

import time

import numpy as np
from yardstick import agree, row

import dsgepy
from dsgepy.estimation.search import climb_from_prior, climb_on  # what `evaluate` calls
from dsgepy.estimation.target import Target
from forecasts import Likelihood


def from_the_last_origin() -> None:
    """`smets_wouters` on the bundled sample, a year further each time, through the financial crisis."""
    model = dsgepy.load_model("smets_wouters")
    data, times = dsgepy.load_data(model), []
    first, *later = (Target(model, Likelihood(model.outline(), data, end=f"{year}Q4")) for year in range(2005, 2012))
    top = climb_from_prior(first)
    for target in later:
        start = time.perf_counter()
        top = climb_on(target, top)
        middle = time.perf_counter()
        afresh = climb_from_prior(target)
        times.append((middle - start, time.perf_counter() - middle))
        agree(
            "the log posterior, of which the warm one may be higher",
            min(top.log_posterior - afresh.log_posterior, 0),
            0,
            0.01,
        )
    warm, cold = np.mean(times, axis=0)
    row("A search for the mode from last year's, against the priors'", warm, cold, "{:g} times", 3)
