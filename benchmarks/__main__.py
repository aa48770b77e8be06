"""Rerun the benchmarks: `python -m benchmarks [NAME ...]`. Exits with 1 if a target is missed."""

import argparse
import sys
from pathlib import Path

from benchmarks import learning, papers, peers, plans, speed

SUITES = {
    "commands": speed.commands,
    "scaling": speed.scaling,
    "workers": speed.workers,
    "zayas-grid": speed.zayas_grid,
    "papers": papers.tables,
    "generic": papers.generic,
    "components": plans.components,
    "records": plans.records,
    "correlated": plans.correlated,
    "zayas": plans.zayas,
    "learning": learning.learning,
    "sarsop": peers.sarsop,
    "imp-marl": peers.imp_marl,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(SUITES)}; all by default")
    parser.add_argument("--only", default="", metavar="REGEX", help="only the cases whose names match")
    parser.add_argument("--sarsop", type=Path, help="SARSOP's pomdpsol executable")
    parser.add_argument("--pomdp-files", type=Path, help="a folder with Hallway, Hallway2 and TagAvoid.pomdp")
    parser.add_argument("--imp-marl", type=Path, help="a checkout of IMP-MARL")
    parser.add_argument("--tables", type=Path, help="IMP-MARL's Dr3031_H08.npz")
    options = parser.parse_args()
    if unknown := set(options.names) - set(SUITES):
        parser.error(f"unknown benchmark {min(unknown)}")
    missed = 0
    for name in options.names or SUITES:
        print(f"\n{name}", flush=True)
        for figure in SUITES[name](options):
            print(f"  {figure}", flush=True)
            missed += figure.met is False
    sys.exit(bool(missed))


main()
