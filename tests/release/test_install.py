"""The wheel holds everything that the package needs away from a checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.skipif(not (os.environ.get("UV") or shutil.which("uv")), reason="building the wheel needs uv")
@pytest.mark.slow
def test_the_wheel_has_every_file_and_finds_its_data(tmp_path):
    uv = os.environ.get("UV") or shutil.which("uv")
    subprocess.run([uv, "build", "--quiet", "--wheel", "--out-dir", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    for source, packed in ((ROOT / "lbamodel", site / "lbamodel"), (ROOT / "data", site / "lbamodel/data")):
        files = [path for path in source.rglob("*") if path.is_file() and path.suffix != ".pyc"]
        assert [path for path in files if not (packed / path.relative_to(source)).is_file()] == []
    code = "from lbamodel.assessment.bundled import locate; print(locate('bbrkc'))"
    found = subprocess.run([sys.executable, "-c", code], cwd=site, capture_output=True, text=True, check=True)
    assert Path(found.stdout.strip()).is_relative_to(site)
