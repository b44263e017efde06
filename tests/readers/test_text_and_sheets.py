"""Encodings, the dataset sheet, and tables of pairs."""

import io
import warnings

import pandas as pd
import pytest

from lrdpg import read_graph
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers.id_pairs import read_pairs
from lrdpg.readers.sheet import read_sheet
from lrdpg.readers.text import read_text

TEXT = "name: Zürich\nnote: Genève, café\n"
COLUMNS = ["name", "path", "k", "label_attribute", "threshold"]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode(encoding, end, write):
    with warnings.catch_warnings(action="error"):
        assert read_text(write(TEXT.replace("\n", end).encode(encoding))) == TEXT


@pytest.mark.parametrize("encoding", ["cp1252", "mac-roman"])
def test_western_code_pages_are_announced(encoding, write):
    with pytest.warns(LrdpgWarning, match=f"read as {encoding}, which gives 'Zürich'"):
        assert read_text(write(TEXT.encode(encoding))) == TEXT


def test_a_stray_byte_leaves_the_rest_alone(write):
    with pytest.warns(LrdpgWarning):
        assert read_text(write(TEXT.encode().replace("ü".encode(), b"\xfc"))) == TEXT


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Москва"), ("gbk", "北京市"), ("cp932", "東京タワー")]
)
def test_other_code_pages_need_the_option(encoding, name, write):
    path = write(f"from,to\n{name},b\n".encode(encoding))
    with pytest.raises(InputError, match=f"{encoding} '{name}'.*`encoding`"):
        read_graph(path)
    assert read_graph(path, encoding=encoding).nodes == [name, "b"]


def test_a_comment_may_be_in_any_code_page(write):
    assert read_graph(write("# Москва\n1 2\n".encode("cp1251"))).nodes == ["1", "2"]


def test_paths_that_are_no_files(tmp_path):
    for path, message in (
        (tmp_path, "is a folder"),
        (tmp_path / "gone", "no such file"),
        (3, "path of a file"),
    ):
        with pytest.raises(InputError, match=message):
            read_graph(path)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("name,path,k\na,my graph.csv,\n", 2),
        ("\ufeff Name ;PATH;K;\r\n\r\na; my graph.csv ;;\r\n;;;\r\n", 3),
        ("Graphs of 2020, by name\n\nname\tpath\n# old\tx\na\tmy graph.csv\n", 5),
        ('#name,path\n"a","my graph.csv"', 2),
        (",name,path\n0,a,my graph.csv\n", 2),
        ('name path\na "my graph.csv"\n', 2),
    ],
)
def test_sheet(text, line, write):
    assert read_sheet(write(text), COLUMNS) == [(line, {"name": "a", "path": "my graph.csv"})]


def test_a_sheet_of_one_column_is_not_split(write):
    assert read_sheet(write("Path\na b, c.csv\n"), COLUMNS) == [(2, {"path": "a b, c.csv"})]


def test_sheet_from_excel(write):
    file = io.BytesIO()
    pd.DataFrame({"Path": ["a", "b"], "K": [2, None], "Label attribute": [None, "x"]}).to_excel(file)
    expected = [(2, {"path": "a", "k": "2"}), (3, {"path": "b", "label_attribute": "x"})]
    assert read_sheet(write(file.getvalue()), COLUMNS) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,pth\na,b\n", "line 1: unknown column 'pth'. Did you mean 'path'"),
        ("path,Path\na,b\n", "twice"),
        ("a,b.csv\n", "needs a header"),
        ("path,threshold\na,0,5\n", "line 2: '5' is in column 3"),
        ("path;threshold\na;0,5\nb;1.200\n", "line 3: '1.200'"),
    ],
)
def test_sheet_refused(text, message, write):
    with pytest.raises(InputError, match=message):
        read_sheet(write(text), COLUMNS)


@pytest.mark.parametrize(
    "text", ["b a\n007 a\nb a\na a\n", "note;Target;Source;weight\nx;a;b;0\n;a;007;-1\n\n;a;b;\n;a;a;1\n"]
)
def test_pairs_are_not_folded(text, write):
    assert [ends.to_pylist() for ends in read_pairs(write(text))] == [["b", "007", "b", "a"], ["a"] * 4]
