"""The rows of all points, gathered by experiment."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lrdpg.store.files import read_json

Frame = Any


@dataclass(frozen=True)
class Results:
    """A data frame for each experiment, empty if it was not run."""

    sweeps: Frame
    theorem: Frame
    real: Frame

    @classmethod
    def load(cls, paths: Iterable[Path]) -> "Results":
        rows: dict[str, list[dict[str, Any]]] = {"sweeps": [], "theorem": [], "real": []}
        for path in paths:
            point = read_json(path)
            rows[point["experiment"]] += point["rows"]
        return cls(**{experiment: pd.DataFrame(found) for experiment, found in rows.items()})

    def paired(self, panel: str, methods: Iterable[str], score: str = "normalized_jaccard") -> Frame:
        """A column for each method and a row for each (strength, seed) graph that all of them ran on."""
        rows = self.sweeps[self.sweeps["panel"] == panel]
        table = rows.pivot(index=["strength", "seed"], columns="method", values=score)
        return table.reindex(columns=list(methods)).dropna().astype(float)

    def network(self, name: str) -> Frame:
        return self.real[self.real["network"] == name]

    def theorem_series(self, varied: str) -> Frame:
        """The fits that reached a maximum, as ``n`` or ``signal`` varies with the other held fixed."""
        held = "signal" if varied == "n" else "n"
        value = self.theorem.groupby(held)[varied].nunique().idxmax()
        return self.theorem[(self.theorem[held] == value) & self.theorem["converged"]]
