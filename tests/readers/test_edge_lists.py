"""Edge lists as programs and people write them."""

import pytest

from lrdpg import read_graph
from lrdpg.errors import InputError, LrdpgWarning

ABC = "Ann-Bob Bob-Cy Cy-Dee"
NUMBERS = "1-2 2-3 3-4"
ROWS = "Ann,Bob\nBob,Cy\nCy,Dee\n"
WEIGHTED = "Ann,Bob,2\nBob,Cy,0.5\nAnn,Dee,0\nCy,Dee,1\n"

SEPARATORS = [*",;\t |:~\x1f\x01", ", ", " -> ", "->", " -- ", " - ", "::", "\t\t", " \t", ",\t", " | "]
HEADERS = (
    "Source,Target/FROM,TO/node1,node2/Gene A,Gene B/u,v/i,j/V1,V2/person,friend/src_id,dst_id/Von,Nach/0,1/"
    "userA,userB/#source,target/# source, target/ID1,ID2/Regulator,Target gene/Column1,Column2"
)
WEIGHT_HEADERS = "source,target,weight/x,y,Weight (kg)/wer,wen,Gewicht/0,1,weight/Node 1,Node 2,Value"

QUIET = {
    **{f"separator {s!r}": (ROWS.replace(",", s), ABC) for s in SEPARATORS},
    **{f"header {h}": (f"{h}\n{ROWS}", ABC) for h in HEADERS.split("/")},
    **{f"weight header {h}": (f"{h}\n{WEIGHTED}", ABC) for h in WEIGHT_HEADERS.split("/")},
    "one edge": ("1 2", "1-2"),
    "two edges are no matrix": ("0 1\n1 2\n", "0-1 1-2"),
    "three weighted edges are no matrix": ("1 2 1\n2 3 1\n3 4 1\n", NUMBERS),
    "three weighted edges from 0": ("0 1 0.5\n1 2 0.5\n2 3 2\n", "0-1 1-2 2-3"),
    "three edges under a header": ("p,q,r\n1,2,1\n2,3,1\n3,4,1\n", NUMBERS),
    "unknown header above numbers": ("left side,other side\n1,2\n2,3\n3,4\n", NUMBERS),
    "names like a header": ("node1,node2\nnode3,node4\n", "node1-node2 node3-node4"),
    "letters like a header": ("a b\nc d\n", "a-b c-d"),
    "from and to as words": ("go from\nfrom to\nto be\n", "go-from from-to to-be"),
    "mixed ids": ("x 1\n1 2\n2 3\n", "x-1 1-2 2-3"),
    "spaces in names": (
        "New York,Los Angeles\nLos Angeles,San Jose\n",
        "New_York-Los_Angeles Los_Angeles-San_Jose",
    ),
    "numbered names": ("Room 1,Room 2\nRoom 2,Room 3\n", "Room_1-Room_2 Room_2-Room_3"),
    "commas in tabbed names": ("Doe, J\tRoe, R\nRoe, R\tPoe, E\n", "Doe,_J-Roe,_R Roe,_R-Poe,_E"),
    "pipes in names": ("sp|1|A sp|2|B\nsp|2|B sp|3|C\n", "sp|1|A-sp|2|B sp|2|B-sp|3|C"),
    "quoted after a space": ('Ann, "Bob, Jr"\n"Bob, Jr", Cy\n', "Ann-Bob,_Jr Bob,_Jr-Cy"),
    "quoted between spaces": ('"New York" Boston \nBoston  "San Jose"\n', "New_York-Boston Boston-San_Jose"),
    "commas inside quotes": ('"Doe, J" "Roe, R"\n"Roe, R" "Poe, E"\n', "Doe,_J-Roe,_R Roe,_R-Poe,_E"),
    "pipes and decimal commas": ("Ann|Bob|0,7\nCy|Bob|0,1\n", "Ann-Bob Cy-Bob"),
    "spaces only in the header": ("Node 1\tNode 2\nc1\ta1\nb1\ta1\n", "a1-b1 a1-c1"),
    "Matrix Market without sizes": ("%MatrixMarket matrix coordinate pattern\n1 2\n2 3\n3 4\n", NUMBERS),
    "a repeated edge is no matrix": ("Node 1,Node 2,Strength\nc,a,3\nd,a,1\nc,a,7\nb,a,6\n", "a-b a-c a-d"),
    "quotes in names": ('5" nail\tbox\nbox\t"Al" Y\n', '5"_nail-box box-"Al"_Y'),
    "aligned": (
        "New York    Boston     2\nBoston      San Jose   1\nSan Jose    New York   0\n",
        "New_York-Boston Boston-San_Jose",
    ),
    "right-aligned": ("   1   2\n   2   3 \n   3   4\n", NUMBERS),
    "spaces and tabs": ("1 2\t1\n2 3\t1\n3 4\t5\n1 4\t0\n", NUMBERS),
    "decimal commas between spaces": ("Ann Bob 1,5\nBob Cy 0,5\nCy Dee 2,0\nAnn Dee 0,0\n", ABC),
    "decimal commas between numbers": ("1 2 1,5\n2 3 0,5\n3 4 2,0\n1 4 0,0\n", NUMBERS),
    "decimal commas and semicolons": ("1;2;1,5\n2;3;0,5\n3;4;2,0\n1;4;0,0\n", NUMBERS),
    "true and false": ("from,to,weight\nAnn,Bob,TRUE\nBob,Cy,TRUE\nAnn,Cy,FALSE\nCy,Dee,TRUE\n", ABC),
    "pandas index": (",from,to\n0,1,2\n1,2,3\n2,3,4\n", NUMBERS),
    "pandas index and default names": (",0,1\n0,1,2\n1,2,3\n2,3,4\n", NUMBERS),
    "pandas index and unknown names": (",p,q,r\n0,Ann,Bob,1\n1,Bob,Cy,1\n2,Cy,Dee,1\n", ABC),
    "R write.csv": ('"","V1","V2"\n"1","Ann","Bob"\n"2","Bob","Cy"\n"3","Cy","Dee"\n', ABC),
    "R write.table": ('"from" "to"\n"1" "Ann" "Bob"\n"2" "Bob" "Cy"\n"3" "Cy" "Dee"\n', ABC),
    "R write.table of numbers": ("V1 V2\n1 5 6\n2 6 7\n3 7 8\n4 8 9\n", "5-6 6-7 7-8 8-9"),
    "unnamed weights": ("source,target\n" + WEIGHTED, ABC),
    "Gephi": (
        "Source,Target,Type,Id,Label,timeset,Weight\n1,2,Undirected,0,,,1\n2,3,Undirected,1,,,1\n"
        "1,4,Undirected,2,,,0\n3,4,Undirected,3,,,1\n",
        NUMBERS,
    ),
    "id first": ("id,from,to\n0,1,2\n1,2,3\n2,3,4\n", NUMBERS),
    "from and to are dates": (
        "person1,person2,from,to\nAnn,Bob,2001,2002\nBob,Cy,2002,2003\nCy,Dee,2001,2003\n",
        ABC,
    ),
    "time is no weight": ("src,dst,timestamp\n1,2,0\n2,3,5\n3,4,9\n", NUMBERS),
    "repeated contacts": ("1 2 10\n1 2 20\n1 2 30\n1 2 40\n2 3 50\n3 4 60\n", NUMBERS),
    "KONECT with times": ("% sym positive\n1 2 1 100\n2 3 1 200\n3 4 1 300\n3 4 1 400\n", NUMBERS),
    "networkx dicts": (
        "Ann Bob {}\nBob Cy {'c': 'x, y', 'weight': 2}\nAnn Cy {'weight': 0}\n"
        "Cy Dee {'weight': np.float64(0.5)}\n",
        ABC,
    ),
    "networkx dicts and commas": ("1,2,{'weight': 1, 'a': 2}\n2,3,{}\n3,4,{}\n", NUMBERS),
    "kind of edge": ("Ann Bob friend\nBob Cy foe\nCy Dee friend\n", ABC),
    "SIF": ("Ann pp Bob\nCy pd Bob Dee\n", ABC),
    "SIF with spaces": ("Ann\tinteracts with\tBob\nCy\tinteracts with\tBob\tDee\nEve\n", ABC),
    "Pathway Commons": (
        "PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B\nAnn\tbinds\tBob\nBob\tbinds\tCy\nCy\tx\tDee\n",
        ABC,
    ),
    "bipartite": ("user,item,rating\nu1,i1,5\nu1,i2,3\nu2,i1,4\n", "u1-i1 u1-i2 u2-i1"),
    "bipartite with numbers": ("1,apple,2\n2,apple,1\n2,pear,2\n3,pear,1\n", "1-apple 2-apple 2-pear 3-pear"),
    "lists in a column": ("a\tb,c\nb\tc\nc\ta,b\n", "a-b a-c b-c"),
    "lists after a colon": ("1: 2 3\n2: 3\n3: 1 2\n", "1-2 1-3 2-3"),
    "hashtags": ("#a,#b\n#b,#c\n# a comment\nd,#a\n", "#a-#b #b-#c d-#a"),
    "comment after an edge": ("1 2 # first\n2 3\n3 4 # and last\n", NUMBERS),
    "title": ("Who knows whom, 2020\n\nSource,Target\n" + ROWS, ABC),
    "title with from and to": ("Calls from people to people\nsource target\n1 2\n2 3\n3 4\n", NUMBERS),
    "padded title, unknown header": ("Report,,\n,,\np,q,weight\n" + WEIGHTED, ABC),
    "export details": ("Exported,2020-03-26\nBy,me\n\np,q\n1,2\n2,3\n3,4\n", NUMBERS),
    "groups of columns": ("People,,Values\np,q,weight\n" + WEIGHTED, ABC),
    "units and total": ("from,to,weight\n,,kg\n" + WEIGHTED + "Total,,3.5\n", ABC),
    "joined files": ("\ufefffrom,to\nAnn,Bob\n\ufefffrom,to\nBob,Cy\nCy,Dee\n", ABC),
    "Excel's separator line": ("sep=;\nfrom;to\n1;2\n2;3\n3;4\n;\n;\n", NUMBERS),
    "empty first column": (",from,to\n,1,2\n,2,3\n,3,4\n", NUMBERS),
    "trailing separators": ("1,2,\n2,3,\n3,4,\n", NUMBERS),
    "doubled returns": ("1,2\r\r\n2,3\r\r\n3,4\r\r\n\x1a", NUMBERS),
    "Markdown": ("| from | to |\n|---|---|\n| 1 | 2 |\n| 2 | 3 |\n| 3 | 4 |\n", NUMBERS),
}


@pytest.mark.parametrize("case", QUIET)
def test_read_without_options_or_warnings(case, write, read, edges_of, pairs):
    text, expected = QUIET[case]
    graph = read(write(text))
    assert edges_of(graph) == pairs(expected)
    assert graph.report["warnings"] == []


CLIQUE = "".join(
    f"{a},{b}\n" for a in ("Ann", "Bob", "Cy") for b in ("Dee", "Eve", "Flo", "Gus", "Hal", "Ida")
)

WARNED = {
    "lone first row": ("wer,wen\n" + ROWS, 4, "read as an edge.*`header`"),
    "lone first row of a dense graph": ("wer,wen\n" + CLIQUE, 18, "taken for a header.*`header`"),
    "counts first": ("4 5\n1 2\n2 3\n3 4\n1 3\n2 4\n", 5, "numbers of nodes and edges"),
    "a word and a number first": ("hub\t5\n100\t6\n7\t6\n", 2, "could be an edge.*`header`"),
    "title and no header": ("My own graph\n1 2\n2 3\n", 2, "skipped as a title"),
    "edge as a comment": ("#a b\nb c\nc d\n", 2, "`comments: none`"),
    "blank weight": ("1 2\n2 3 0.5\n3 4\n4 5\n", 4, "3 rows have no weight"),
    "many zeros": ("from,to,dose\n" + WEIGHTED + "Eve,Bob,0\nEve,Cy,0\n", 3, "3 of 6 rows have the weight 0"),
    "distance": ("from,to,distance\n" + WEIGHTED, 4, "'distance' sounds like a distance"),
    "a weight among names": ("from,to\na,b\nb,c\nc,0.5\n", 3, "'0.5' looks like a weight"),
    "a header's word as a node": ("from,to\na,b\nb,to\n", 2, "'to' is a node too"),
    "a thousand or one": ("a;b;1,234\nb;c;5\n", 2, "`decimal: point`"),
    "two possible weights": ("from,to,p,q\n1,2,0,1\n2,3,1,0\n", 2, "Set `weight`"),
    "triples": ("Ann likes Bob\nBob hates Cy\nCy likes Dee\n", 3, "columns 1 and 3"),
    "nodes further right": ("Mon,Ann,Bob\nTue,Bob,Cy\n", 2, "columns 2 and 3"),
    "times first": ("20 115 123 A\n40 123 119 A\n40 119 115 B\n", 3, "columns 2 and 3"),
    "floats and integers": ("from,to\n1,2.0\n2,3.0\n", 2, "'2.0' and '2' are different"),
    "composed and decomposed": ("from,to\nZ\xfc,a\nZu\u0308,b\n", 2, "different nodes"),
    "weights as nodes": ("gene,level\na,0.5\nb,2\n", 2, "missing column"),
    "letter case": ("from,to\nAnn,Bob\nANN,Cy\n", 2, "'Ann' and 'ANN'"),
    "swallowed line": ('from\tto\n"a\tb\nc"\td\n', 1, "line break"),
}


@pytest.mark.parametrize("case", WARNED)
def test_a_guess_that_could_be_wrong_is_announced(case, write):
    text, edges, message = WARNED[case]
    with pytest.warns(LrdpgWarning, match=message):
        assert len(read_graph(write(text)).sources) == edges


REFUSED = {
    "empty": ("", "is empty"),
    "only comments": ("# a\n# b\n", "no edges"),
    "only loops": ("1 1\n2 2\n", "no edges.*self loops: 2"),
    "one column": ("a\nb\nc\n", "line 1.*one field"),
    "addresses": ("http://a.org\nhttp://b.org\n", "one field"),
    "empty cell": ("from,to\na,b\n\n# c\n,c\n", "line 5 has one field"),
    "space in a name": ("Boston Austin\nAustin Reno\nNew York Boston\nReno Boston\n", "line 3: has 3 fields"),
    "spaces in most names": ("New York Reno\nReno San Jose\nReno Boston\n", "line 3: has 2 fields"),
    "unquoted decimal comma": ("from,to,weight\na,b,0,5\nb,c,1,5\n", "line 2: has 4 fields"),
    "adjacency list": ("1 2 3 4\n2 3\n3 4\n4 5\n", "format: adjlist"),
    "word as a weight": ("from,to,weight\na,b,1\nb,c,about 2\n", "line 3: the weight 'about 2'"),
    "word as the first weight": ("a,b,high\nb,c,2\nc,a,3\nc,d,3\n", "line 1: the weight 'high'"),
    "NA as a weight": ("a b 1\nb c NA\n", "'b' - 'c'.*`missing_weights: drop`"),
    "only negative weights": ("a b -2\nb c -1\n", "negative.*`threshold: 0`.*`weights: ignore`"),
    "Python tuples": ("(1, 2)\n(2, 3)\n", "brackets"),
    "node table": ("Id,Label\n1,a\n2,b\n", "table of nodes"),
    "lost column": ("target,weight\na,1\nb,2\n", "only one names nodes"),
    "matrix or edges": ("1 2 3\n2 3 1\n3 1 2\n", "`format: edgelist`.*`format: matrix`"),
    "JSON": ('{"nodes": [1, 2],\n "links": [3, 4]}', "JSON format"),
    "DOT": ("digraph G {\n a -> b\n b -> c\n}\n", "DOT"),
    "web page": ("<!DOCTYPE html>\n<html lang=en>\n", "web page"),
    "pickle": (b"\x80\x04\x95a b\n", "pickle"),
    "noise": (bytes(range(256)) * 3, "neither text"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused_with_the_cause(case, write):
    text, message = REFUSED[case]
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_graph(write(text))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("from to\nto be\n", {"header": False}, "from-to to-be"),
        ("1 2\n2 3\n3 4\n", {"header": True}, "2-3 3-4"),
        ("1 2\n2 3\n3 4\n", {"skip_rows": 2}, "3-4"),
        ("a;b,c\nc,a;b\n", {"delimiter": "comma"}, "a;b-c"),
        ("from,to,P,Q\na,b,c,d\n", {"source": "p", "target": " q"}, "c-d"),
        ("Title\nP,Q,R\na,b,c\n", {"source": "P", "target": "R"}, "a-c"),
        ("x 1 2 0 1\nx 2 3 1 0\n", {"source": 2, "target": "3", "weight": 5}, "1-2"),
        ("#a b\nb c\n", {"comments": "none"}, "#a-b b-c"),
        ("!a b\nb c\n", {"comments": "!"}, "b-c"),
        ("1 2 3\n2 3 1\n3 1 2\n", {"format": "edgelist"}, "1-2 2-3 1-3"),
        ("1: 2 3 4\n2: 3\n5:\n", {"format": "adjlist"}, "1-2 1-3 1-4 2-3"),
        ("a\tb,c\nb\tc\nc\ta,b\n", {"format": "adjlist"}, "a-b a-c b-c"),
        ("a b 0\nb c -1\nc d NA\n", {"weights": "ignore"}, "a-b b-c c-d"),
        ("a b 1\nb c -1\nc d 2\n", {"threshold": 1}, "c-d"),
        ("a b 1\nb c NA\n", {"missing_weights": "drop"}, "a-b"),
        ("a b 1\nb c NA\n", {"missing_weights": "edge"}, "a-b b-c"),
        ("a;b;1.234\nb;c;5\n", {"threshold": 10, "decimal": "comma"}, "a-b"),
        ("a;b;1,234\nb;c;5\n", {"threshold": 10, "decimal": "point"}, "a-b"),
        ("a;b;1.234\nb;c;0,5\nc;d;1 500,5\n", {"threshold": 10}, "a-b c-d"),
        ("a\tb\t1,234\nb\tc\t0.5\nc\td\t50%\n", {"threshold": 0.6}, "a-b"),
        ("a b {'w': 0}\nb c {'w': 1}\n", {"weight": "w"}, "b-c"),
    ],
)
def test_options_override_the_guess(text, options, expected, write, read, edges_of, pairs):
    assert edges_of(read(write(text), **options)) == pairs(expected)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a;b;1,234\nb;c;5\n", {"threshold": 2}, "line 1.*'1,234'.*`decimal: point`"),
        ("a;b;1.234\nb;c;5\n", {"threshold": 2}, "line 1.*'1.234'.*`decimal: point`"),
        ("a b\nb c\n", {"threshold": 2}, "no weights were found"),
        ("a b 1\nb c 2\n", {"threshold": 2}, "no edges.*Lower `threshold`"),
        ("from,to,score\na,b,1\n", {"weight": "scroe"}, "Did you mean 'score'"),
        ("a b\nb c\n", {"source": "from"}, "no header"),
        ("a b\n", {"treshold": 1}, "Did you mean 'threshold'"),
        ("a b\n", {"weights": "count"}, "Did you mean 'counts'"),
        ("a b\n", {"header": "maybe"}, "true or false"),
        ("a b\n", {"threshold": float("nan")}, "takes a number from 0"),
        ("a b\n", {"encoding": "cp1521"}, "Did you mean 'cp125"),
        ("a b\n", {"encoding": "hex"}, "'hex' is not a valid value of encoding"),
        ("a b\n", {"format": "npz"}, "the content is text"),
    ],
)
def test_options_that_cannot_apply(text, options, message, write):
    with pytest.raises(InputError, match=message):
        read_graph(write(text), **options)


def test_node_order(write):
    assert read_graph(write("10 9\n9 100\n")).nodes == ["9", "10", "100"]
    assert read_graph(write("c b\na c\n")).nodes == ["c", "b", "a"]
    assert read_graph(write("10 9\n9 007\n")).nodes == ["10", "9", "007"]
