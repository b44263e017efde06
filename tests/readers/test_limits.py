"""Files that are small but ask for much, or that try to run code."""

import bz2
import io
import json
import lzma
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
import scipy.io
import zstandard
from scipy import sparse

from lrdpg import read_graph
from lrdpg.errors import InputError

MB = 1 << 20

# The cap is on top of what the libraries have mapped, which varies with the machine.
CAPPED = """
import json, resource, sys
import openpyxl, pyarrow.compute, pyarrow.csv, scipy.io
from lrdpg import read_graph
from lrdpg.errors import InputError
read_graph(sys.argv[1])
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + (400 << 20),) * 2)
for path in sys.argv[2:]:
    try:
        print(json.dumps(repr(read_graph(path))))
    except InputError as error:
        print(json.dumps(str(error)))
"""


def saved(save, *values, **named):
    file = io.BytesIO()
    save(file, *values, **named)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook_with(sheet):
    with zipfile.ZipFile(io.BytesIO(saved(openpyxl.Workbook().save))) as book:
        return zipped(
            {name: book.read(name) for name in book.namelist()} | {"xl/worksheets/sheet1.xml": sheet}
        )


def matlab_bomb():
    deflate = zlib.compressobj()
    first, more = (deflate.compress(bytes(MB)) + deflate.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    stream = first + more * 2000
    return saved(scipy.io.savemat, {}) + struct.pack("<II", 15, len(stream)) + stream


def nested(depth):
    return {"inner": nested(depth - 1)} if depth else 1


def greedy_files():
    rows = b"1 2\n" * (MB // 4)
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    doctype = f'<!DOCTYPE x [<!ENTITY e0 "ha">{entities}]>'
    header = {"descr": "<f8", "fortran_order": False, "shape": (100_000, 100_000)}
    huge = saved(np.lib.format.write_array_header_1_0, header)
    cells = saved(scipy.io.savemat, {"c": np.array([[1, "a"]], object)})
    return {
        "gzip": (zlib.compress(rows, wbits=31) * 2000, None),
        "bzip2": (bz2.compress(b"\n" * MB) * 2000, "max_expanded_mb"),
        "xz": (lzma.compress(rows) * 2000, "max_expanded_mb"),
        "zstd": (zstandard.compress(rows) * 2000, "max_expanded_mb"),
        "zip": (zipped({"a": bytes(130 * MB)}), None),
        "mat": (matlab_bomb(), None),
        "line": (b"a" * 17 * MB, "max_line_mb"),
        "mtx": (
            b"%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n",
            "max_nodes",
        ),
        "mtx entries": (
            b"%%MatrixMarket matrix coordinate pattern general\n9 9 9000000000\n1 2\n",
            "declares",
        ),
        "mtx array": (b"%%MatrixMarket matrix array real symmetric\n900000 900000\n1\n", "declares"),
        "pajek": (b"*Vertices 99999999999\n*Edges\n1 2\n", "max_nodes"),
        "npy": (huge, "declares"),
        "npz": (zipped({"a.npy": huge}), "declares"),
        "sparse": (saved(sparse.save_npz, sparse.coo_array(([1], ([0], [1])), (10**10,) * 2)), "max_nodes"),
        "mat cells": (
            cells.replace(struct.pack("<ii", 1, 2), struct.pack("<ii", 50_000, 50_000), 1),
            "incomplete",
        ),
        "mat depth": (saved(scipy.io.savemat, {"s": nested(110)}), "max_depth"),
        "gml depth": (b"graph [ " + b"a [ " * 100_000, "max_depth"),
        "xml depth": (b"<graphml>" + b"<a>" * 100_000, "max_depth"),
        "graphml entities": (f"{doctype}<graphml>&e10;</graphml>".encode(), "entities"),
        "gexf entities": (f"{doctype}<gexf>&e10;</gexf>".encode("utf-16"), "entities"),
        "xlsx entities": (workbook_with(f"{doctype}<worksheet>&e10;</worksheet>"), "workbook is damaged"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS")
def test_refused_under_a_memory_cap(write):
    files = greedy_files()
    paths = [write(content, name) for name, (content, _) in files.items()]
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, write("1 2\n"), *paths], capture_output=True, timeout=200
    )
    assert done.returncode == 0, done.stderr.decode()
    for (name, (_, expected)), line in zip(files.items(), done.stdout.splitlines(), strict=True):
        assert (expected or "max_expanded_mb") in json.loads(line), name


@pytest.mark.parametrize(
    ("content", "option", "low", "high"),
    [
        ("*Vertices 100\n*Edges\n1 2\n", "max_nodes", 99, 100),
        (zlib.compress(b"1 2\n" * 700_000, wbits=31), "max_expanded_mb", 2, 3),
        (b"1 2\n#" + b"a" * MB + b"\n", "max_line_mb", 1, 2),
        ("graph [ edge [ source 1 target 2 a [ ] ] ]", "max_depth", 2, 3),
    ],
    ids=["nodes", "size", "line", "depth"],
)
def test_each_limit_can_be_moved(content, option, low, high, write):
    with pytest.raises(InputError, match=option):
        read_graph(write(content), **{option: low})
    assert len(read_graph(write(content), **{option: high}).sources) == 1


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_pickles_are_never_loaded(save, write, tmp_path):
    with pytest.raises(InputError, match="pickled"):
        read_graph(write(saved(save, np.array([[Toucher(tmp_path / "ran")] * 2] * 2))))
    assert not (tmp_path / "ran").exists()


def test_external_entities_are_never_read(write):
    other = write("hidden", "other")
    text = f'<!DOCTYPE x [<!ENTITY e SYSTEM "{other.as_uri()}">]><graphml><graph>&e;</graph></graphml>'
    with pytest.raises(InputError, match="entities"):
        read_graph(write(text))
