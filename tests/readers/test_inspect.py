import argparse
import json

from lrdpg.cli import inspect

EDGES = "Title\nFrom;To;Score\na;b;1,5\nb;a;2\nb;c;0,5\nc;c;1\nd;e;0\nA;b;3\n"


def output(capsys, *arguments):
    parser = argparse.ArgumentParser()
    inspect.add_arguments(parser)
    assert inspect.run(parser.parse_args(list(map(str, arguments)))) == 0
    return capsys.readouterr().out


def test_says_what_would_be_read_and_how(write, capsys):
    text = output(capsys, write(EDGES), "--labels", write("a x\nb x\nc y\n", "labels"))
    lines = {line[:12].strip(): line[13:] for line in text.splitlines()}
    assert [lines[name] for name in ("format", "delimiter", "decimal", "weight")] == [
        "edgelist",
        "semicolon",
        "comma",
        "Score",
    ]
    assert lines["edges"].startswith("3 from 6 entries: 'a' - 'b'")
    assert lines["left out"] == "title lines: 1; zero weights: 1; loops: 1; reverse directions: 1"
    assert lines["labels"] == "3 nodes in 2 classes: 'x' 2, 'y' 1"
    assert "'a' and 'A'" in lines["warning"]


def test_flags_and_json(write, capsys):
    report = json.loads(output(capsys, write(EDGES), "--json", "--threshold", 1, "--component", "largest"))
    assert (report["nodes"], report["edges"], report["below_threshold"]) == (3, 2, 1)
