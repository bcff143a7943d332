"""Reproduce the five papers: python experiments/reproduce.py [--quick] [PAPER ...]"""

import argparse
import importlib
import time
from pathlib import Path

from ledger import Ledger

PAPERS = ("geometric_design", "frechet_design", "han_progressive", "geometric_inference", "moon_three_step")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)}; by default all"
    )
    parser.add_argument("--quick", action="store_true", help="use a twentieth of the papers' replicates")
    parser.add_argument("--output", type=Path, default=Path(__file__).parent / "output")
    options = parser.parse_args()
    if unknown := set(options.papers) - set(PAPERS):
        parser.error(f"unknown paper {unknown.pop()}; choose from {', '.join(PAPERS)}")

    disagreements, start = 0, time.perf_counter()
    for paper in options.papers or PAPERS:
        script, ledger = (
            importlib.import_module(f"papers.{paper}"),
            Ledger(options.output / paper, options.quick),
        )
        print(f"\n=== {script.__doc__}", flush=True)
        script.run(ledger)
        disagreements += ledger.disagreements
    print(f"\n{disagreements} unexplained disagreements in {time.perf_counter() - start:.0f} s")
    print(f"Tables and figures are in {options.output}")
    raise SystemExit(bool(disagreements))
