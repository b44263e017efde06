"""Cohorts start thousands of processes, so what a read imports matters as much as the read."""

import subprocess
import sys

HEAVY = {"pandas", "sklearn", "numba", "networkx", "scipy", "openpyxl"}


def imported_by(code):
    done = subprocess.run(
        [sys.executable, "-c", f"import sys\n{code}\nprint(*sys.modules)"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_options_text_and_sheets_need_only_the_standard_library(write):
    sheet = str(write("name,path\na,b\n"))
    code = f"""
import lrdpg.readers.options
from lrdpg.readers.sheet import read_sheet
from lrdpg.readers.text import read_text
assert read_text({sheet!r}) and read_sheet({sheet!r}, ["name", "path"])
"""
    assert not imported_by(code) & (HEAVY | {"numpy", "pyarrow"})


def test_text_files_need_only_numpy_and_arrow(write):
    texts = ["from,to,weight\nZoë,b,1.5\nb,c,\n", '1;2;"0,5"\n2;3;1\n', ",b,c\nb,0,1\nc,1,0\n", "b\tpp\tc\n"]
    paths = [str(write(text, f"graph{i}")) for i, text in enumerate(texts)]
    labels = [str(write("node,label\nb,x\n1,y\n", "table")), str(write("x\ny\nx\n", "lines"))]
    code = f"""
from lrdpg.readers import read_graph, read_layers
from lrdpg.readers.labels import read_labels
from lrdpg.readers.id_pairs import read_pairs
graphs = [read_graph(path, component="largest") for path in {paths}]
read_layers({paths})
read_pairs({paths[0]!r})
for path in {labels}:
    read_labels(path, graphs[0].ids)
"""
    assert not imported_by(code) & HEAVY
