"""This checkout's gradient and warm fit, as ratios to those of an earlier commit, taken in turn in one run:

uv run python benchmarks/against_commit.py 2ae60c2 [--assessment bbrkc] [--repeats 3]
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
GRADIENT = """
import sys, timeit, numpy, lbamodel
model = lbamodel.build_model(lbamodel.load(sys.argv[1]))
function = model.logp_dlogp_function(ravel_inputs=True)
function.set_extra_values({})
point = numpy.concatenate([value.ravel() for value in model.initial_point().values()])
assert numpy.isfinite(function(point)[0])
print(min(timeit.repeat(lambda: function(point), number=50, repeat=40)) / 50)
"""


def python(checkout, *arguments):
    """Seconds, and what it printed."""
    start = time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=checkout, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr or done.stdout)
    return time.perf_counter() - start, done.stdout


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", help="a commit, or a folder that holds one")
    parser.add_argument("--assessment", default="bbrkc", help="a bundled name, or an absolute path")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        earlier = Path(options.commit).resolve()
        if not earlier.is_dir():
            archive = subprocess.run(
                ["git", "archive", options.commit], cwd=ROOT, capture_output=True, check=True
            )
            earlier = Path(scratch, "earlier")
            with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
                files.extractall(earlier, filter="data")
        fit = ("-m", "lbamodel", "fit", options.assessment, "--overwrite", "--out")
        measures = {
            "gradient": lambda checkout: float(python(checkout, "-c", GRADIENT, options.assessment)[1]),
            "warm fit": lambda checkout: python(checkout, *fit, f"{scratch}/fit-{checkout.name}")[0],
        }
        for name, measure in measures.items():
            # The first pair only fills the caches.
            pairs = [[measure(checkout) for checkout in (ROOT, earlier)] for _ in range(options.repeats + 1)][
                1:
            ]
            each = ", ".join(f"{now:.3g} s / {then:.3g} s" for now, then in pairs)
            print(f"{name}: {statistics.median(now / then for now, then in pairs):.2f} ({each})", flush=True)


if __name__ == "__main__":
    main()
