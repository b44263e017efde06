"""Write the summary and the report outside Snakemake, and say what they cannot."""

from importlib import import_module
from pathlib import Path

from lrdpg.errors import InputError
from lrdpg.pipeline import earlier, state
from lrdpg.pipeline.plan import Plan
from lrdpg.pipeline.runner import LIBRARIES, body_of, versions


def report_on(plan: Plan) -> None:
    """Snakemake does not know of these files, so its next run is made to write its own."""
    earlier.update_comparison_notice(plan)
    for rule in ("summary", "collect", "report"):
        state.withdraw_receipts(plan.outdir, rule)
        import_module(body_of(rule)).run(plan)


def report_all(outdir: str | Path) -> None:
    """Report on every run that was finished in an outdir."""
    runs = list(earlier.stored_runs(outdir))
    if not runs:
        raise InputError(f"{outdir} holds no finished results. Name the --outdir of an earlier `lrdpg run`.")
    state.lock(outdir)
    try:
        report_on(Plan.of_runs(str(outdir), runs))
    finally:
        state.unlock(outdir)


def upgrade_notice(outdir: str | Path) -> str | None:
    """Other versions of the libraries rerun nothing, since they seldom change more than the last digits."""
    used = state.stored(Path(outdir, state.VERSIONS))
    changes = [
        f"{name} {version} (now {versions()[name]})"
        for name in LIBRARIES
        for version in used.get(name, ())
        if version != versions()[name]
    ]
    if not changes:
        return None
    return (
        f"Some results were computed with {', '.join(changes)}, and are kept. "
        "To compute them again, give Snakemake --forceall: `lrdpg run ... -- --forceall`."
    )
