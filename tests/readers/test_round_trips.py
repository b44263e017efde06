"""Random graphs with awkward names, written by other libraries, come back the same.

Damaged copies of the same files give our own error or a valid graph.
"""

import bz2
import csv
import gzip
import io
import json
import lzma
import random
import tarfile
import zipfile

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import zstandard
from scipy import sparse

from lrdpg.errors import InputError

NAMES = (
    "NA~null~None~nan~007~7~1e3~1000~-1~1.10~1.1~TRUE~9007199254740993~New York~Mill, North~a;b~x|y~"
    'O\'Brien~5" nail~the "Boss"~part#1~50%~a  b~Zürich~Łódź~東京~Бимо~🙂~<b>&amp;</b>~a&b~[x]~{y}~'
    "C:\\dir~a->b~graph"
)


def random_graph(seed):
    rng = random.Random(seed)
    names = NAMES.split("~")
    n = rng.randint(6, len(names))
    graph = nx.gnm_random_graph(n, rng.randint(n, 2 * n), seed)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    for *_, values in graph.edges(data=True):
        values["weight"] = rng.randint(1, 9)
    return nx.relabel_nodes(graph, dict(enumerate(rng.sample(names, n))))


def saved(save):
    file = io.BytesIO()
    save(file)
    return file.getvalue()


def rows_of(graph):
    return [("source", "target", "weight"), *graph.edges(data="weight")]


def delimited(header=True, encoding="utf-8", **dialect):
    def writer(graph):
        text = io.StringIO()
        csv.writer(text, **dialect).writerows(rows_of(graph)[not header :])
        return text.getvalue().encode(encoding)

    return writer


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return saved(book.save)


def frame(graph):
    return nx.to_pandas_adjacency(graph, dtype=int)


def matrix(graph):
    return nx.to_scipy_sparse_array(graph)


def pajek(graph):
    number = {name: i for i, name in enumerate(graph, 1)}
    lines = [f"*Vertices {len(graph)}", *(f'{i} "{name}"' for name, i in number.items()), "*Edges"]
    return "\r\n".join(
        lines + [f"{number[a]} {number[b]} {w}" for a, b, w in graph.edges(data="weight")]
    ).encode()


def sif(graph):
    later = {a: [b for b in graph[a] if a < b] for a in graph}
    return "".join("\t".join([a, "pp", *others]) + "\n" for a, others in later.items() if others).encode()


def zipped(data):
    def save(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in ("readme.html", "__MACOSX/._graph"):
                archive.writestr(name, "not a graph")
            archive.writestr("data/graph", data)

    return saved(save)


def tarred(data):
    def save(file):
        with tarfile.open(fileobj=file, mode="w:gz") as archive:
            entry = tarfile.TarInfo("out.graph")
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))

    return saved(save)


NAMED = {
    "csv": delimited(),
    "csv without header": delimited(header=False, lineterminator="\n"),
    "tsv in UTF-16": delimited(delimiter="\t", encoding="utf-16"),
    "tsv without header": delimited(header=False, delimiter="\t", lineterminator="\r"),
    "semicolons": delimited(header=False, delimiter=";", encoding="utf-8-sig", quoting=csv.QUOTE_NONNUMERIC),
    "spaces": delimited(header=False, delimiter=" "),
    "pipes": delimited(delimiter="|", quoting=csv.QUOTE_ALL),
    "parquet": lambda g: saved(nx.to_pandas_edgelist(g).to_parquet),
    "parquet matrix": lambda g: saved(frame(g).to_parquet),
    "xlsx": lambda g: workbook(rows_of(g)),
    "xlsx matrix": lambda g: saved(frame(g).to_excel),
    "csv matrix": lambda g: frame(g).to_csv().encode(),
    "gml": lambda g: saved(lambda file: nx.write_gml(g, file)),
    "graphml": lambda g: saved(lambda file: nx.write_graphml(g, file)),
    "gexf": lambda g: saved(lambda file: nx.write_gexf(g, file)),
    "pajek": pajek,
    "sif": sif,
}
NUMBERED = {
    "mtx": (1, lambda g: saved(lambda file: scipy.io.mmwrite(file, matrix(g)))),
    "npz": (0, lambda g: saved(lambda file: sparse.save_npz(file, matrix(g), compressed=False))),
    "npy": (0, lambda g: saved(lambda file: np.save(file, matrix(g).toarray()))),
    "mat": (
        1,
        lambda g: saved(lambda file: scipy.io.savemat(file, {"A": matrix(g), "s": {"c": [["a"], [1]]}})),
    ),
    "mat 7": (
        1,
        lambda g: saved(lambda file: scipy.io.savemat(file, {"A": matrix(g).toarray()}, do_compression=True)),
    ),
    "text matrix": (0, lambda g: saved(lambda file: np.savetxt(file, matrix(g).toarray()))),
}
WRAPPERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstandard.compress,
    "zip": zipped,
    "tar": tarred,
}
WRITERS = NAMED | {name: writer for name, (_, writer) in NUMBERED.items()}


def assert_same(graph, expected, kind):
    if kind in NUMBERED:
        expected = nx.relabel_nodes(
            expected, {name: str(i) for i, name in enumerate(expected, NUMBERED[kind][0])}
        )
    assert sorted(graph.nodes) == sorted(expected)
    weight = None if kind == "sif" else "weight"
    assert np.array_equal(graph.adjacency.toarray(), nx.to_numpy_array(expected, graph.nodes, weight=weight))


@pytest.mark.parametrize("kind", WRITERS)
def test_the_same_graph_comes_back(kind, write, read):
    for seed in range(12):
        expected = random_graph(seed)
        assert_same(read(write(WRITERS[kind](expected)), weights="counts"), expected, kind)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_through_each_wrapper(wrapper, write, read):
    expected = random_graph(0)
    for kind in ("csv", "parquet", "xlsx", "graphml", "npz", "npy", "mat", "mtx"):
        assert_same(read(write(WRAPPERS[wrapper](WRITERS[kind](expected))), weights="counts"), expected, kind)


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_a_cut_wrapper_is_never_taken_for_a_whole_one(wrapper, write, read):
    data = WRAPPERS[wrapper]("".join(f"{i} {i * i % 9973}\n" for i in range(30_000)).encode())
    for end in (20, len(data) // 2, len(data) - 200, len(data) - 3):
        with pytest.raises(InputError, match="damaged or cut short"):
            read(write(data[:end]))


@pytest.mark.parametrize("wrapper", ["gzip", "bzip2", "xz", "zstd"])
def test_streams_may_be_joined(wrapper, write, read):
    assert len(read(write(WRAPPERS[wrapper](b"1 2\n") + WRAPPERS[wrapper](b"2 3\n"))).sources) == 2


def mangled(data, rng):
    data, at = bytearray(data), rng.randrange(len(data))
    match rng.randrange(5):
        case 0:
            del data[at:]
        case 1:
            del data[at : at + rng.randint(1, 40)]
        case 2:
            data[at:at] = rng.choice(
                [b'"', b"\n", b",", b" ", b"\0", b"-", b"9" * 12, b"[", b"<", b"\xff", b"*"]
            )
        case 3:
            data[at:at] = data[rng.randrange(len(data)) :][: rng.randint(1, 60)]
        case _:
            for _ in range(rng.randint(1, 4)):
                data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def assert_valid(graph):
    graph.ids.validate(full=True)
    assert len(set(graph.nodes)) == len(graph.nodes) == graph.report["nodes"]
    assert all(graph.nodes)
    edges = list(zip(graph.sources.tolist(), graph.targets.tolist(), strict=True))
    assert edges == sorted(set(edges))
    assert edges
    assert all(0 <= a < b < len(graph.nodes) for a, b in edges)
    assert all(len(values) == len(graph.nodes) for values in graph.attributes.values())
    json.dumps(graph.report, allow_nan=False)


@pytest.mark.parametrize("kind", [*WRITERS, *WRAPPERS])
def test_damage_gives_our_error_or_a_valid_graph(kind, write, read):
    rng = random.Random(kind)
    data = (
        WRITERS[kind](random_graph(1)) if kind in WRITERS else WRAPPERS[kind](NAMED["csv"](random_graph(1)))
    )
    for _ in range(40):
        path = write(mangled(data, rng))
        try:
            assert_valid(read(path, max_nodes=10_000))
        except InputError as error:
            assert str(error).startswith(str(path))


def test_excel_cells_are_read_as_shown(write, read):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (["Survey"], [], [None, "From", "To"], [None, 7, 8.0], [None, 7, 1.5]):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    graph = read(write(saved(book.save)))
    assert graph.nodes == ["007", "8", "7", "1.5"]
    assert graph.report["worksheet"] == "Data"


def test_a_worksheets_row_names_may_come_last(write, read):
    graph = read(
        write(workbook([["c", "b", "a"], [0, 2, 0, "a"], [3, 0, 2, "b"], [0, 3, 0, "c"]])), weights="counts"
    )
    assert (graph.nodes, graph.counts.tolist()) == (["a", "b", "c"], [2, 3])


def test_two_likely_worksheets(write, read):
    def save(file):
        with pd.ExcelWriter(file) as book:
            for year in (2019, 2020):
                pd.DataFrame({"from": [year], "to": [1]}).to_excel(book, sheet_name=str(year))

    path = write(saved(save))
    assert "`worksheet`" in read(path).report["warnings"][0]
    assert read(path, worksheet=2020).nodes == ["1", "2020"]


def test_two_files_in_a_zip(write, read):
    def save(file):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("net/a.csv", "1,2")
            archive.writestr("net/b.csv", "3,4")

    path = write(saved(save))
    with pytest.raises(InputError, match="'net/a.csv', 'net/b.csv'. Set `member`"):
        read(path)
    assert read(path, member="b.csv").nodes == ["3", "4"]
