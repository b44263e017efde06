"""The report as the workflow's last step, and Snakemake's own."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

from lrdpg.pipeline.stages.table import PLOTS

SNAKEFILE = Path(__file__).resolve().parents[2] / "Snakefile"
KARATE = {"name": "karate club", "builtin": "karate", "k": "none", "d": 2}


def snakemake(folder, datasets, *arguments):
    (folder / "settings.json").write_text(json.dumps({"methods": ["adjacency"], "datasets": datasets}))
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "-s",
        SNAKEFILE,
        "--configfile",
        "settings.json",
        "-c2",
        "-k",
    ]
    return subprocess.run([*command, *arguments], cwd=folder, capture_output=True, text=True, timeout=600)


def test_a_failed_run_has_a_report_and_a_mended_one_has_snakemakes_too(tmp_path, browser):
    (tmp_path / "empty.tsv").write_text("source\ttarget\n")
    assert snakemake(tmp_path, [KARATE, {"path": "empty.tsv"}]).returncode != 0
    browser.open(tmp_path / "results/report.html", "#/karate%20club/adjacency")
    browser.wait_for("document.querySelector('h2')")
    assert browser.each("tbody .badge") == ["failed", "ok"] and len(browser.each("figure > svg")) == 4

    image = tmp_path / "results/karate club/adjacency/plots/positions.svg"
    drawn_at = image.stat().st_mtime_ns
    mended = snakemake(tmp_path, [KARATE], "--report", "snakemake.zip", "--report-after-run")
    assert mended.returncode == 0, mended.stderr
    assert image.stat().st_mtime_ns == drawn_at
    with zipfile.ZipFile(tmp_path / "snakemake.zip") as archive:
        shown = {Path(name).name for name in archive.namelist() if "/data/" in name}
    assert shown >= {"report.html", "summary.tsv", *(f"{plot}.svg" for plot in PLOTS)}
