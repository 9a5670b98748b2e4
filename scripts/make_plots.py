"""Draw a stored run's figures from Python. Copy this page and edit it.

python scripts/make_plots.py FOLDER [VARIABLE ...]
"""

import sys

import dsgepy

if len(sys.argv) < 2:
    sys.exit("Usage: python scripts/make_plots.py FOLDER [VARIABLE ...]")

try:
    results = dsgepy.open_results(sys.argv[1])
    paths = dsgepy.write_figures(results, variables=sys.argv[2:] or None)
except (ValueError, OSError) as error:
    sys.exit(f"Error: {error}")

print(*paths, sep="\n")
