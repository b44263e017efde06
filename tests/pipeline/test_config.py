import os

import pytest

from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.pipeline.config import load_config
from lrdpg.pipeline.datasets import resolve_datasets


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a/g.tsv", "a/g.labels", "a/h.csv.gz", "b/g.tsv", "b/g.labels"):
        os.makedirs(os.path.dirname(name), exist_ok=True)
        (tmp_path / name).write_text("x y\n")


def resolved(text, encoding="utf-8"):
    with open("c.yaml", "w", encoding=encoding, newline="") as stream:
        stream.write(text)
    return resolve_datasets(load_config("c.yaml"), "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_config_reads_alike_however_it_is_saved(encoding, line_end):
    lines = [
        "Methods:\xa0LRDPG",
        "datasets:",
        "\t- name: Zürich",
        "\t  path: a/g.tsv",
        "\t  K: 2",
        "\t  threshold: 0,5",
    ]
    (dataset,) = resolved(line_end.join(lines), encoding)
    expected = {
        "name": "Zürich",
        "methods": ["lrdpg"],
        "k": [2],
        "threshold": 0.5,
        "d": ["auto"],
        "seed": [0],
    }
    assert dataset.items() >= expected.items()


@pytest.mark.parametrize("name", ["007", "no", "1e3", "2024-01-05", "1.10"])
def test_a_name_stays_text(name):
    assert resolved(f"datasets: [{{name: {name}, path: a/g.tsv}}]")[0]["name"] == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("method: [auto]", "no key 'method'. Did you mean 'methods'"),
        ("methods: [lrdgp]", "'lrdgp' is not a valid value of methods. Did you mean 'lrdpg'"),
        ("datasets: [{pth: x}]", "dataset 1: there is no key 'pth'. Did you mean 'path'"),
        ("datasets: [{simulate: {model: block, size: [2]}}]", "Did you mean 'sizes'"),
        ("k: 0", "a whole number from 1 or auto or none"),
        ("k: 2.5", "'2.5' is not a valid value of k"),
        ("k: true", "not a valid value of k"),
        ("threshold: 1,000", "not a valid value of threshold"),
        ("threshold: .nan", "not a valid value of threshold"),
        ("k: 2\nk: 3", "line 2: 'k' is given twice"),
        ("datasets: [a", "c.yaml, line 1"),
        ("- a", "key: value"),
        ("seed: 1", "lists no datasets"),
        ("datasets: [{k: 2}]", "exactly one of path"),
        ("datasets: '*.none'", "no files at"),
        ("datasets: [{name: x, path: a}]", "is 3 files"),
        ("datasets: [{name: x, path: a/g.tsv}, {name: X, path: b/g.tsv}]", "would share the folder"),
        ("datasets: [{path: a/g.tsv, weights: counts}]", "need `trials`"),
        ("datasets: [a/g.tsv]\ncompare: group", "no dataset has a 'group'"),
        ("datasets: [a/g.tsv]\ncompare_allow: density", "needs `compare`"),
        ("datasets: [a/g.tsv]\nnew_features: x", "needs the known nodes"),
    ],
)
def test_a_bad_config_names_the_fault(text, message):
    with pytest.raises(InputError, match=message):
        resolved(text)


@pytest.mark.parametrize(
    "name", ["..", "../x", "/x", "a/b", "$(x)", "{x}", "it's", "logs", "Summary.tsv", ".x", "a\nb"]
)
def test_an_unsafe_name_is_refused(name):
    with pytest.raises(InputError, match="cannot name a dataset's folder"):
        resolve_datasets({"datasets": [{"name": name, "path": "a/g.tsv"}]}, "config")


def test_a_sheets_own_columns_are_ignored_with_a_warning(tmp_path):
    (tmp_path / "sheet.csv").write_text("patient,age,sex,path,Remarks\nP1,54,f,a/g.tsv,seen twice\n")
    with pytest.warns(LrdpgWarning, match="'patient', 'age', 'sex', 'Remarks'"):
        assert [dataset["name"] for dataset in resolved("datasets: sheet.csv")] == ["g"]


def test_a_glob_gives_each_file_a_name_and_its_own_labels(tmp_path):
    datasets = resolved("datasets: ['*/g.*']\nlabels: '{folder}/{stem}.labels'")
    assert [(each["name"], each["labels"]) for each in datasets] == [
        ("a_g", str(tmp_path / "a/g.labels")),
        ("b_g", str(tmp_path / "b/g.labels")),
    ]


def test_a_sheet_overrides_the_top_level_and_finds_files_beside_it(tmp_path):
    (tmp_path / "a/sheet.csv").write_text("Name;Path;K;label attribute\n007;g.tsv;2 3;\n\n;h.csv.gz;;value\n")
    first, second = resolved("datasets: a/sheet.csv\nk: 5\nlabels: a/g.labels")
    assert (first["name"], first["path"], first["k"]) == ("007", str(tmp_path / "a/g.tsv"), [2, 3])
    assert (second["name"], second["k"], second["label_attribute"]) == ("h", [5], "value")
    assert "labels" in first and "labels" not in second
    (tmp_path / "g.tsv").write_text("p q\n")
    with pytest.raises(InputError, match="sheet.csv, line 2: 'g.tsv' could be"):
        resolved("datasets: a/sheet.csv")


def test_the_compared_columns_stay_text_and_reach_no_stage(tmp_path):
    (tmp_path / "sheet.csv").write_text("path,Group,site\na/g.tsv,007,x\nb/g.tsv,,y\n")
    datasets = resolved("datasets: sheet.csv\ncompare: group\ncompare_blocks: site")
    assert [each["columns"] for each in datasets] == [{"group": "007", "site": "x"}, {"site": "y"}, {}]
    again = resolve_datasets({"datasets": datasets, "compare": "group", "compare_blocks": "site"}, "config")
    assert again == datasets
    with pytest.raises(InputError, match="no column 'gruop'. Did you mean 'Group'"):
        resolved("datasets: sheet.csv\ncompare: gruop")
