"""The code of docs/r.md, run in R."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
RESULTS = """
results <- list(ofl_t, abc_t, max_abc_t, mmb$median[1], median(q), p_fell, recruits_2005, other$abc$abc_t)
jsonlite::write_json(lapply(results, unname), "results.json", auto_unbox = TRUE, digits = NA)
"""


@pytest.mark.slow
def test_the_r_page_reads_what_python_reads(request, tmp_path):
    libraries = ["Rscript", "-e", "library(jsonlite); library(ncdf4)"]
    if not shutil.which("Rscript") or subprocess.run(libraries, capture_output=True).returncode:
        pytest.skip("no R with jsonlite and ncdf4")
    fit = request.getfixturevalue("small_fit")
    shutil.copytree(request.getfixturevalue("small_fit_folder"), tmp_path / "fits/base")
    code = re.findall(r"```r\n(.*?)```", (ROOT / "docs/r.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "page.R").write_text("\n".join(["options(warn = 2)", *code, RESULTS]), "utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    ran = subprocess.run(
        ["Rscript", "page.R"], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    posterior, abc = fit.idata["posterior"], fit.summary["abc"]
    mmb = posterior["mmb"]
    assert json.loads((tmp_path / "results.json").read_text()) == pytest.approx(
        [
            float(posterior["ofl"].median()),
            abc["abc_t"],
            abc["max_abc_t"],
            float(mmb.isel(year=0).median()),
            float(posterior["q_trawl"].median()),
            float((mmb.sel(year=2011) < mmb.sel(year=2009)).mean()),
            float(posterior["recruits"].sel(year=2005, sex="male").median()),
            np.quantile(posterior["ofl"], 0.4),
        ]
    )
