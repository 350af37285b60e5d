"""Time of a projection from every draw of a fit, for 10 years under all policies.

python benchmarks/projection.py FIT
"""

import subprocess
import sys
import tempfile
import time

from yardstick import yardstick_seconds

import lbamodel
from lbamodel.advice.projections.projection import project


def main(folder: str) -> None:
    advice = lbamodel.open_fit(folder).advice
    project(advice, 1, most_draws=2)
    start = time.perf_counter()
    projection = project(advice, 10)
    projection.summary()
    seconds = {
        f"{len(projection.draws):,} draws, {len(projection.paths)} policies": time.perf_counter() - start
    }
    with tempfile.TemporaryDirectory() as out:
        for name, arguments in {"project": ["--out", f"{out}/projection"], "ofl": []}.items():
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "lbamodel", name, folder, *arguments], check=True, capture_output=True
            )
            seconds[f"the whole `{name}` command"] = time.perf_counter() - start
    yardstick = yardstick_seconds()
    for name, elapsed in seconds.items():
        print(f"{name}: {elapsed:.1f} s, {elapsed / yardstick:,.0f} yardsticks")


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)
