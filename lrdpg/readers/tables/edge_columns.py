"""What the other columns of an edge list hold: the weight, the layer and the direction."""

from dataclasses import dataclass

from lrdpg.readers import words
from lrdpg.readers.source import quoted
from lrdpg.readers.strengths import note_unused, note_weight
from lrdpg.readers.tables.columns import Column, repeats
from lrdpg.readers.tables.edge_readings import EdgeReadings
from lrdpg.readers.tables.readings import Reading


@dataclass(frozen=True)
class EdgeColumns:
    source: list[Column]
    target: list[Column]
    layer: list[Column]  # the edge's, or that of each end
    direction: Column | None
    weight: Column | None

    @property
    def wanted(self) -> list[int]:
        columns = (*self.source, *self.target, *self.layer, self.direction, self.weight)
        return [*dict.fromkeys(column.index for column in columns if column)]


def edge_columns(readings: EdgeReadings, reading: Reading) -> EdgeColumns:
    readings.check(reading)
    source, columns = readings.table.source, readings.columns
    first, second = ([columns[i] for i in end] for end in reading.ends)
    others = [column for column in columns if column not in first + second]
    layer = (
        readings.layer
        or [columns[i] for i in reading.layer]
        or [c for c in others if c.meaning == "layer"][:2]
    )
    direction = next((column for column in others if column.meaning == "direction"), None)
    others = [column for column in others if column not in (*layer, direction)]
    weight = None
    if source.options.weights != "ignore":
        stated = readings.named_by(source.options.weight, "weight")
        weight = stated[0] if stated else _weight(readings, first + second, others)
    source.facts |= {
        "source": "+".join(map(str, first)),
        "target": "+".join(map(str, second)),
        "weight": None,
    }
    if layer:
        source.facts["layer_column"] = "+".join(map(str, layer))
    if weight:
        note_weight(str(weight), source)
        if weight.meaning in ("p-value", "time"):
            source.warn(f"the weight {quoted(str(weight))} sounds like a {weight.meaning}. Check `weight`.")
    unused = [c for c in others if c is not weight and c.values and (c.index or c.header or not c.whole)]
    note_unused("columns", [str(column) for column in unused], source)
    return EdgeColumns(first, second, layer, direction, weight)


def _weight(readings: EdgeReadings, ends: list[Column], others: list[Column]) -> Column | None:
    """A column that is named as weights are; else the only one of numbers that means nothing else."""
    names, table = [column.name for column in others], readings.table
    for column in (others[i] for i in words.named(names, words.WEIGHTS)):
        if words.key(column.name) in words.WEIGHTS[:3] and (column.values or not table.complete):
            return column
        # BioGRID's scores come from many studies, each with a scale of its own.
        if column.numeric and not any("biogrid" in name.lower() for name in names):
            return column
    after = [c for c in others if c.numeric and (c.index > ends[-1].index or (c.name and not c.counts_up))]
    if named := [
        column
        for column in after
        if column.meaning == "weight" and not words.named([column.name], words.WEIGHTS)
    ]:
        found = named
    else:
        found = [column for column in after if not column.meaning and not _is_time(column, ends)]
    if not any(names):  # by position, and then only past times, or the name of a pair of places
        later = [c for c in others if c.index > ends[-1].index and not _is_time(c, ends)]
        found = [column for column in later[: 1 + (len(ends) == 6)] if column in found][:1]
        if (
            len(others) == 1
            and others[0].numeric
            and not (found or later or others[0].rising or others[0].meaning)
        ):
            found = others * (not _is_time(others[0], ends))
    if len(found) > 1:
        table.source.warn(
            f"every row is an edge, since any of {quoted(*map(str, found))} could be the weight. Set "
            "`weight`, or `weights: ignore`."
        )
        return None
    return found[0] if found else None


def _is_time(column: Column, ends: list[Column]) -> bool:
    """Even a short log of contacts runs forward, and repeats its pairs more than its times."""
    return column.holds_times or column.runs_on or (column.rising and repeats(column) < repeats(*ends))
