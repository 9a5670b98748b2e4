"""Print the table of docs/performance.md. It stops if two sides give different answers. It takes about fifteen minutes.

DSGEPY_REFERENCE_DIR gives the New York Fed's own system and data, and DSGEPY_SMETS_WOUTERS the public model file.
"""

import estimating
import filters
import posterior
import process
import scaling
import smets_wouters
from threadpoolctl import threadpool_info, threadpool_limits
from yardstick import HEADING, REFERENCE, load

if __name__ == "__main__":
    system, frame, _ = load()
    print(f"Y is the faster statsmodels likelihood on {system!r} and {len(frame)} quarters.")
    if not REFERENCE:
        print("DSGEPY_REFERENCE_DIR is not set, so that is not the 84-state system for which the targets in Y are set.")
    kinds = {f"{each['internal_api']} {each.get('architecture', '')}" for each in threadpool_info()}
    print(f"One thread; {', '.join(sorted(kinds))}.\n\n{HEADING}")
    with threadpool_limits(1):
        filters.on_m1002()
        posterior.evaluation()
        smets_wouters.evaluation()
        filters.on_dense_systems()
        process.point_forecast()
        posterior.full_distribution()
        estimating.two_workers()
        print()
        estimating.from_the_last_origin()
        scaling.by_quarters()
        scaling.by_draws()
        scaling.against_products()
