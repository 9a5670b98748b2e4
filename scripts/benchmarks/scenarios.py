"""A forecast with one scenario, against the forecast alone: 2,000 draws of m1002, on one core."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

import dsgepy

DRAWS, ROUNDS, TARGET = 2000, 3, 2
HOLD = {"obs_nominalrate": [3.6] * 4}
SCENARIOS = [
    dsgepy.Scenario("by all shocks", HOLD),
    dsgepy.Scenario("announced", HOLD, using=["rm_sh"], announced=True),
    dsgepy.Scenario("Taylor's rule", rule="taylor1993"),
]


def main() -> None:
    model = dsgepy.load_model("m1002")
    data = dsgepy.load_data(model)
    for heading, posterior in (("Over the posterior", dsgepy.load_posterior("m1002")), ("At the mode", None)):
        dsgepy.forecast(model, data, posterior=posterior, draws=10, scenarios=SCENARIOS, workers=1)
        times = np.empty((ROUNDS, 1 + len(SCENARIOS)))
        for turn in range(ROUNDS):
            for i, scenarios in enumerate([[], *([each] for each in SCENARIOS)]):
                start = time.perf_counter()
                dsgepy.forecast(model, data, posterior=posterior, draws=DRAWS, scenarios=scenarios, workers=1)
                times[turn, i] = time.perf_counter() - start
        print(f"{heading}, the baseline alone takes {np.median(times[:, 0]):.1f} s. With a scenario:")
        for scenario, ratio in zip(SCENARIOS, np.median(times[:, 1:] / times[:, :1], axis=0), strict=True):
            print(f"  {scenario.name:20}{ratio:6.2f} times  target {TARGET}: {'met' if ratio <= TARGET else 'MISSED'}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
