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


def test_shows_weights_direction_sides_and_layers(write, capsys):
    def lines(text, *flags):
        return {line[:12].strip(): line[13:] for line in output(capsys, write(text), *flags).splitlines()}

    directed = lines("from,to,weight,note\na,b,2,x\nb,a,0.5,y\nc,b,3,z\n", "--directed", "true")
    assert directed["edges"].endswith("'a' <-> 'b', 'b' <- 'c'")
    assert (directed["weights"], directed["direction"]) == ("0.5 to 3", "yes; 1 pairs are joined both ways")
    assert "'note'" in directed["not used"]
    sided = lines("user,item,layer\n1,1,x\n1,2,y\n")
    assert sided["sides"] == "1 nodes such as 'user:1' and 2 nodes such as 'item:1'"
    assert sided["layers"] == "2: 'x', 'y'"
