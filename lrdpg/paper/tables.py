"""The claims beside what was measured, in Markdown, and every row of the results as TSV."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from lrdpg.core.simulation.panels import PANELS
from lrdpg.paper.claims import CLAIMS, RULES
from lrdpg.paper.results import Results
from lrdpg.store.atomic import atomic


def run(settings: dict[str, Any], inputs: list[Path], outputs: list[Path]) -> None:
    """Write the Markdown to the first output. Each other output is named after its experiment."""
    results = Results.load(inputs)
    with atomic(outputs[0]) as temporary:
        temporary.write_text(markdown(results), encoding="utf-8")
    for path in outputs[1:]:
        with atomic(path) as temporary:
            getattr(results, path.stem).to_csv(temporary, sep="\t", index=False, float_format="%.6g")


def markdown(results: Results) -> str:
    parts = ["## The claims", RULES]
    for topic, claims in CLAIMS.items():
        findings = {claim: judge(results) for claim, judge in claims.items()}
        rows = [(claim, found.measured, _stressed(found.verdict)) for claim, found in findings.items()]
        parts += [f"### {topic}", _table(("the paper says", "measured", "verdict"), rows)]
    parts += ["## Scores at the reference strengths", *_reference_scores(results), _convergence(results)]
    return "\n\n".join(parts) + "\n"


def _reference_scores(results: Results) -> list[str]:
    sweeps = results.sweeps
    rows = sweeps[sweeps["strength"] == sweeps["panel"].map(lambda name: PANELS[name].strength)]
    scores = rows.groupby(["method", "panel"])["normalized_jaccard"]
    means, errors = scores.mean(), scores.sem().fillna(0)
    panels = sorted(rows["panel"].unique())

    def cell(method: str, panel: str) -> str:
        return f"{means[method, panel]:.2f} ± {errors[method, panel]:.2f}" if (method, panel) in means else ""

    table = [
        (f"`{method}`", str(own["seed"].nunique()), *(cell(method, panel) for panel in panels))
        for method, own in rows.groupby("method", sort=False)
    ]
    return ["Mean normalized Jaccard ± its standard error.", _table(("method", "seeds", *panels), table)]


def _convergence(results: Results) -> str:
    sweeps, direct = results.sweeps["converged"], results.theorem["converged"]
    return (
        f"{sweeps.sum():,} of the {len(sweeps):,} fits in the sweeps met their stopping rule. "
        f"{direct.sum():,} of the {len(direct):,} direct fits reached a maximum; only those are shown."
    )


def _stressed(verdict: str) -> str:
    return f"**{verdict}**" if verdict == "does not hold" else verdict


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
