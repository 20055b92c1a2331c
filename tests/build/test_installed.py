"""ecosweep as a wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile

import pandas as pd

from ecosweep.fingerprint.reach import PACKAGE


def test_a_wheel_makes_a_workflow_folder_that_runs_the_main_job(tmp_path, study, monkeypatch):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=PACKAGE.parent, check=True, capture_output=True)
    site = tmp_path / "site-packages"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    installed = set(site.rglob("*"))
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    study.folder = tmp_path
    assert str(site) in study.run("python", "-c", "import ecosweep; print(ecosweep.__file__)")

    study.run("ecosweep", "init", "fresh")
    study.folder = tmp_path / "fresh"
    shipped = {path.name for path in (PACKAGE.parent / "config" / "sweeps").iterdir()}
    assert {path.name for path in study.sweeps.iterdir()} == shipped
    for path in study.sweeps.iterdir():
        if not path.name.startswith("rozdilsky"):
            path.unlink()
    study.snakemake("results/figures/rozdilsky_stone_2001_fig2.png")
    assert len(list((study.results / "cubes").iterdir())) < len(list(study.sweeps.iterdir()))
    study.snakemake()
    assert "the U is there" in (study.results / "report.html").read_text().partition("<h2")[0]
    claims = pd.read_csv(study.results / "claims.csv")
    assert list(claims) == ["paper", "claim", "printed", "measured", "verdict", "reading", "kind"]
    assert set(claims.verdict) == {"holds", "differs", "ambiguous"}
    assert claims.notna().all(axis=None)
    assert set(site.rglob("*")) == installed  # So it may as well be read-only.
