"""Open a file as a table, importing only what its format needs."""

from lrdpg.readers.source import Source
from lrdpg.readers.tables.rows import Purpose, Table


def open_table(source: Source, kind: str, purpose: Purpose) -> Table:
    if kind == "xlsx":
        from lrdpg.readers.tables.excel import ExcelTable

        return ExcelTable(source, purpose)
    if kind == "parquet":
        from lrdpg.readers.tables.parquet import ArrowTable

        return ArrowTable(source)
    if kind != "text":
        raise source.error(f"is a {kind} file, where a table is needed: CSV, TSV, .xlsx or Parquet.")
    from lrdpg.readers.tables.delimited import DelimitedTable

    return DelimitedTable(source, purpose)
