"""The steps over a whole run, in order, with their outputs in outdir."""

SUMMARY_STAMP = ".lrdpg/summary.json"
"""Deleted after a failed run, whose summary Snakemake did not write and must not trust."""

COMPLETE = ".lrdpg/complete.json"

OUTPUTS = {
    "summary": ("summary.parquet", "summary.tsv", SUMMARY_STAMP),
    "collect": ("collected/positions.parquet", "collected/clusters.parquet", "collected/scores.parquet"),
    "report": ("report.html",),
    "check": (COMPLETE,),
}
