"""A 10-peel retrospective against a warm fit, both as whole commands, from one run on a quiet machine:

uv run python benchmarks/retro.py [ASSESSMENT] [--peels N]
"""

import argparse
import json
import tempfile
from pathlib import Path

from speed import run, show
from yardstick import yardstick_seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("assessment", nargs="?", default="bbrkc")
    parser.add_argument("--peels", type=int, default=10)
    options = parser.parse_args()
    unit = yardstick_seconds()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run("fit", options.assessment, "--mode-only", "--out", folder / "to-fill-the-cache")
        fit, _, _ = run("fit", options.assessment, "--out", folder / "fit")
        retro, _, _ = run("retro", options.assessment, "--peels", options.peels, "--out", folder / "retro")
        summary = json.loads((folder / "retro/summary.json").read_text())
    fits = [summary["full_fit"], *summary["peels"]]
    show("", "measured", "target")
    show("A warm fit", f"{fit / unit:,.0f} yardsticks ({fit:.0f} s)")
    show(f"A retrospective of {options.peels} peels", f"{retro / unit:,.0f} yardsticks ({retro:.0f} s)")
    show("The same, in warm fits", f"{retro / fit:.1f}", "8, for 10 peels")
    show("Its fits that converged", f"{sum(each['converged'] for each in fits)} of {len(fits)}", "all")


if __name__ == "__main__":
    main()
