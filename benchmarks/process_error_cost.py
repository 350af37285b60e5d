"""How long a warm `lbamodel fit --scenario process-error` takes, as a ratio to the base's, taken in turn in one run:

uv run python benchmarks/process_error_cost.py [ASSESSMENT] [--seeds 3] [--cores N]

A fit that needs longer chains to converge is timed with them. Windows does not give the CPU time.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

MODELS = ([], ["--scenario", "process-error"])


def timed(*arguments):
    """Seconds on the clock, and of CPU."""
    start, before = time.perf_counter(), os.times()
    done = subprocess.run([sys.executable, "-m", "lbamodel", *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"lbamodel {' '.join(arguments)} failed or did not converge:\n{done.stdout}{done.stderr}")
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - start, cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("assessment", nargs="?", default="bbrkc")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--cores")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        fit = ["fit", options.assessment, "--overwrite", "--out", f"{scratch}/fit"]
        fit += ["--cores", options.cores] if options.cores else []
        for model in MODELS:  # to fill the caches
            timed(*fit, *model, "--mode-only")
        pairs = [
            [timed(*fit, *model, "--seed", str(seed)) for model in MODELS]
            for seed in range(1, options.seeds + 1)
        ]
    for i, name in enumerate(("clock", "CPU")):
        if seconds := [(varying[i], base[i]) for base, varying in pairs if base[i]]:
            each = ", ".join(f"{varying:.0f} s / {base:.0f} s" for varying, base in seconds)
            print(f"{name}: {statistics.median(varying / base for varying, base in seconds):.2f} ({each})")


if __name__ == "__main__":
    main()
