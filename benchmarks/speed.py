"""Every speed and memory figure of a fit, from one run on a quiet machine:

    uv run python benchmarks/speed.py [--gmacs FOLDER] [--only gradient,process,...]

Times are also given in yardsticks, the time of yardstick.py in the same run.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from threadpoolctl import threadpool_limits
from yardstick import yardstick_seconds

import lbamodel
from lbamodel.assessment.assembly import assemble
from lbamodel.fitting.sampling import sample_posterior
from lbamodel.fitting.target import Target
from lbamodel.support.progress import Progress

GMACS_2025 = Path(__file__).resolve().parents[2] / "shared/peers/gmacs/bbrkc-2025"


def show(label, figure, target=""):
    print(f"{label:<52}{figure:<44}{target}", flush=True)


def run(*arguments, cache=None, weigh=False):
    """Seconds, peak GB over all processes, and standard error. Pages that processes share count once.

    Weighing takes processor time from the command, so a run is either timed or weighed.
    """
    environment = os.environ | ({"LBAMODEL_CACHE": str(cache)} if cache else {})
    with tempfile.TemporaryFile("w+") as errors:
        start, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "lbamodel", *map(str, arguments)]
        process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, env=environment)
        while weigh and process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                sizes = [p.memory_full_info().pss if len(family) > 1 else p.memory_info().rss for p in family]
                peak = max(peak, sum(sizes))
                process.wait(0.25)
            except psutil.Error:
                continue
        process.wait()
        seconds = time.perf_counter() - start
        errors.seek(0)
        log = errors.read()
    if process.returncode:
        print(
            f"  (exit status {process.returncode} from {' '.join(command[3:5])})",
            log[-300:] * (process.returncode != 3),
        )
    return seconds, peak / 1e9, log


def gradient_cost(assessment):
    """Seconds and bytes of one log-posterior and gradient, by PyMC's own function."""
    model = lbamodel.build_model(assessment)
    function = model.logp_dlogp_function(ravel_inputs=True)
    function.set_extra_values({})
    point = Target(assessment).start
    assert np.isfinite(function(point)[0])
    seconds = min(timeit.repeat(lambda: function(point), number=100, repeat=15)) / 100
    tracemalloc.start()
    function(point)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def gradient(source, *_):
    # A shared machine's speed drifts, so the yardstick is taken again on either side.
    before, seconds = yardstick_seconds(), gradient_cost(lbamodel.load(source))[0]
    unit = min(before, yardstick_seconds())
    show("One log-posterior and gradient", f"{seconds / unit:.2f} yardsticks ({seconds * 1e6:.0f} µs)", "0.7")


def process(source, unit, scratch):
    def fit(*options):
        return run("fit", source, "--out", scratch / "fit", "--overwrite", *options, cache=scratch / "cache")

    def whole(label, seconds, target):
        show(label, f"{seconds / unit:,.0f} yardsticks ({seconds:.1f} s)", target)

    cold = fit()[0]
    warm, _, log = fit()
    whole("fit, warm, with the report", warm, "170,000")
    whole("fit, empty caches", cold, "510,000")
    size = sum(path.stat().st_size for path in (scratch / "fit").rglob("*")) / 1e6
    show(
        "Fit folder; report",
        f"{size:.0f} MB; {(scratch / 'fit/report.html').stat().st_size / 1e6:.1f} MB",
        "150; 15",
    )
    record = json.loads((scratch / "fit/summary.json").read_text())["provenance"]
    stages = Counter()
    for name, seconds in re.findall(r"(?m)^([^:(]+?)(?: \(.*\))?: done in ([\d.]+) s", log):
        stages["Sampling" if name.startswith("Sampling") else name] += float(seconds)
    for name, seconds in [*stages.items(), ("Start-up, inputs and exit", warm - stages.total())]:
        tuning = record["tuning_gradients"] / record["gradients"]
        parts = {"Tuning": tuning, "Draws": 1 - tuning} if name.startswith("Sampling") else {name: 1}
        for part, share in parts.items():
            show(f"  {part}", f"{seconds * share / warm:.0%} ({seconds * share:.1f} s)")
    floor = (
        record["gradients"]
        * gradient_cost(lbamodel.load(source))[0]
        / min(psutil.cpu_count(), record["chains"])
    )
    show("  of the whole, gradient arithmetic", f"{floor / warm:.0%} ({floor:.1f} s)")
    for command, target in (
        (["--help"], "1.5 s"),
        (["check", source], "1.5 s"),
        (["ofl", scratch / "fit"], "6 s"),
    ):
        whole(command[0], min(run(*command, cache=scratch / "cache")[0] for _ in range(2)), target)
    peeled = ["--terminal-year", lbamodel.load(source).terminal_year - 3]
    for options in [peeled, *([["--scenario", "constant-m"]] if source == "bbrkc" else [])]:
        show(f"First {' '.join(map(str, options))}", f"{fit(*options)[0] / warm:.2f} warm fits", "1.25")
    whole("fit --mode-only", fit("--mode-only")[0], "a few seconds")


def memory(source, _, scratch):
    command = ("fit", source, "--out", scratch / "weighed", "--overwrite")
    cold, warm = (run(*command, cache=scratch / "new-cache", weigh=True)[1] for _ in range(2))
    show("Peak memory, all processes", f"{warm:.2f} GB warm, {cold:.2f} GB with empty caches", "2 GB")


def sample(assessment, **options):
    progress = Progress()
    summary = sample_posterior(assessment, progress=progress, **options).summary
    return progress.seconds["sampling"], progress.seconds["mode"], summary


def cores(source, *_):
    one, two = (sample(lbamodel.load(source), cores=count)[0] for count in (1, 2))
    show("Sampling on 2 cores against 1", f"{one / two:.2f} times as fast", "1.7")


def seeds(source, *_):
    for seed in range(1, 6):
        summary = sample(lbamodel.load(source), seed=seed)[2]
        v, again = summary["convergence"], summary["provenance"]["first_attempt"]
        ofl = summary["quantities"]["ofl_t"]["median"]
        figure = f"R-hat {v['max_rhat']:.4f}, ESS {v['min_ess_bulk']:.0f}, OFL {ofl:.0f} t"
        show(
            f"Seed {seed}: {'converged' if v['ok'] else v['problems']}",
            figure,
            f"at first: {again}" if again else "",
        )


def plain(source, *_):
    import arviz as az
    import pymc as pm

    assessment = lbamodel.load(source)
    sampling, mode, summary = sample(assessment)
    ours = summary["convergence"]["min_ess_bulk"] / (sampling + mode)
    model = lbamodel.build_model(assessment)
    idata = pm.sample(random_seed=1, progressbar=False, model=model)
    ess = az.ess(idata, var_names=[variable.name for variable in model.free_RVs])
    theirs = (
        min(float(values.min()) for values in ess.data_vars.values()) / idata.posterior.attrs["sampling_time"]
    )
    show(
        "Smallest ESS a second, against plain pm.sample()",
        f"{ours / theirs:.0f} times ({ours:.0f} and {theirs:.1f})",
        "10",
    )


def longer(assessment, times):
    """The same data, repeated end to end."""
    first, years = assessment.years[0], len(assessment.years) - 1
    tables = dict(assessment.tables)
    for name in ("survey", "catch", "length_proportions", "by_year"):
        rows = tables[name][tables[name].year.between(first, first + years - 1)]
        tables[name] = pd.concat(
            [rows.assign(year=rows.year + i * years) for i in range(times)], ignore_index=True
        )
    return assemble(assessment.document, tables)


def finer(assessment, times):
    """Each bin but the plus group cut into equal parts."""
    tables, edges = dict(assessment.tables), assessment.edges_mm
    lower = np.append(np.linspace(edges[0], edges[-2], (len(edges) - 2) * times, endpoint=False), edges[-2])
    parent = np.searchsorted(edges, lower, side="right") - 1
    tables["by_length"] = tables["by_length"].iloc[parent].assign(lower_mm=lower).reset_index(drop=True)
    lengths, old = tables["length_proportions"], [f"{edge:g}" for edge in edges[:-1]]
    split = {
        f"{edge:g}": lengths[old[p]] / np.sum(parent == p) for edge, p in zip(lower, parent, strict=True)
    }
    tables["length_proportions"] = pd.concat([lengths.drop(columns=old), pd.DataFrame(split)], axis=1)
    bins = {
        f"sexes.{s}.recruit_bins": sex.recruit_bins * times for s, sex in assessment.settings.sexes.items()
    }
    return assemble(assessment.document.with_overrides(bins), tables)


def scaling(source, *_):
    assessment = lbamodel.load(source)
    base = gradient_cost(assessment)
    for label, larger, target in (
        ("10 times the years", longer(assessment, 10), 12),
        ("5 times the bins", finer(assessment, 5), 25),
    ):
        seconds, memory = np.divide(gradient_cost(larger), base)
        show(f"Gradient at {label}", f"{seconds:.1f} times the time, {memory:.1f} the memory", target)


MEASURES = {
    measure.__name__: measure for measure in (gradient, process, memory, cores, seeds, plain, scaling)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gmacs", type=Path, default=GMACS_2025, help="GMACS files to measure too, if present"
    )
    parser.add_argument("--only", default=",".join(MEASURES), help="which measures, separated by commas")
    options = parser.parse_args()
    unit = yardstick_seconds()
    print(f"A yardstick is {unit * 1e6:.0f} µs; {psutil.cpu_count()} cores. Targets are for bbrkc.")
    with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
        models = {"bbrkc": options.only.split(",")}
        if options.gmacs.is_dir():
            run("import-gmacs", options.gmacs, "--out", Path(temporary) / "gmacs")
            models[str(Path(temporary) / "gmacs")] = [
                m for m in models["bbrkc"] if m not in ("plain", "scaling")
            ]
        for number, (source, measures) in enumerate(models.items()):
            print(f"\n{lbamodel.load(source)}")
            for measure in measures:
                MEASURES[measure](source, unit, Path(temporary) / str(number))


if __name__ == "__main__":
    main()
