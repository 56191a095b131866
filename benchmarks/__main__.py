"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all, and prints Markdown."""

import argparse
import subprocess
import sys

NAMES = (
    "accuracy",
    "real",
    "structures",
    "seeds",
    "kinds",
    "pairs",
    "layers",
    "links",
    "mixing",
    "covariates",
    "choose_k",
    "intervals",
    "sampling",
    "calibration",
    "checking",
    "waiting",
    "first_calls",
    "starts",
    "speed",
    "midsize",
    "scale",
    "reading",
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
# A process for each, so that none inherits another's compiled programs or memory.
sys.exit(max(abs(subprocess.call([sys.executable, "-m", f"benchmarks.{name}"])) for name in names))
