"""Time and memory of `lbamodel evaluate`: the 14 published rules, 1,000 replicates, 100 years.

    python benchmarks/evaluate.py [STOCK]

The command runs whole, report included, after a short run that fills the cache of compiled code.
"""

import resource
import subprocess
import sys
import tempfile
import time

from yardstick import yardstick_seconds

RULES = (
    "tier2-fmsy,tier2-target,tier3-f35,tier3-target,tier3-f40,tier4,tier5,tier5-target,state,former-ofl,"
    "flat-fmsy,flat-f35,f-equals-m,no-fishing"
)


def seconds(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "lbamodel", "evaluate", *arguments, "--out", f"{folder}/result"]
        start = time.perf_counter()
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            sys.exit(result.stderr)
        return time.perf_counter() - start


def main() -> None:
    stock = sys.argv[1] if len(sys.argv) > 1 else "bbrkc"
    seconds(stock, "--rules", "no-fishing", "--years", "2", "--replicates", "2")
    # A fit has no former OFL rule, so the P* rule takes its place.
    rules = ["--rules", RULES.replace("former-ofl", "pstar") if len(sys.argv) > 1 else RULES]
    elapsed = seconds(stock, *rules, "--start", "0.5", "--years", "100", "--replicates", "1000")
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(f"{elapsed:.1f} s, {elapsed / yardstick_seconds():,.0f} yardsticks, {peak_mb:,.0f} MB")


if __name__ == "__main__":
    main()
