"""Tables as databases and programs write them: each is read rightly, or refused with a remedy that works."""

import csv
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from lrdpg import read_graph
from lrdpg.errors import InputError, LrdpgWarning
from lrdpg.readers import read_layers
from lrdpg.readers.multiplex import layered
from lrdpg.readers.tables import known, weighing

MISREAD = Path(__file__).parent / "misread"
EDGES = [(1, 2, 7), (1, 3, 2), (1, 4, 12), (2, 3, 5), (3, 4, 1), (4, 5, 3), (5, 6, 9), (2, 6, 4)]
NAMES = dict(enumerate(["TP53", "MDM2", "EGFR", "BRCA1", "AKT1", "KRAS"], 1))


def fill(pattern, i, a, b, w):
    """a and b are a node's number, A and B its name, x and y its place on a chromosome."""
    values = {"i": i, "j": i + 1, "a": a, "b": b, "A": NAMES[a], "B": NAMES[b], "w": w, "f": w / 16}
    values |= {"x": a * 10**4, "X": (a + 1) * 10**4, "y": b * 10**4, "Y": (b + 1) * 10**4}
    return pattern.format(
        **values, t=1_300_000_000 + 977 * i, p=f"{10.0 ** -(w + 2):g}", c=1 + (a > 3), d=1 + (b > 3)
    )


# What is above the rows, a row, and how its two nodes and its weight are spelled in the graph.
NAMED, NUMBERED, BINS = "{A}|{B}|", "{a}|{b}|", "chr{c}:{x}-{X}|chr{d}:{y}-{Y}|"
TABLES = {
    "pandas": (",node1,node2,weight", "{i},{A},{B},{w}", NAMED + "{w}"),
    "pandas with unknown names": (",wer,wen,oft", "{i},{A},x{B},{w}", "{A}|x{B}|{w}"),
    "pandas with a named index": ("row,x,y,z", "{i},{A},{B},{w}", NAMED + "{w}"),
    "the weight first": ("", "{f},{a},{b}", NUMBERED + "{f}"),
    "the weight between": ("", "{A},{w},{B}", NAMED + "{w}"),
    "a flag": ("source,target,is_new", "{A},{B},0", NAMED + "1"),
    "pandas twice": (",Unnamed: 0,p1,p2,n", "{i},{i},{a},{b},{w}", NUMBERED + "{w}"),
    "pandas after a filter": (",x,y,count", "{t},{a},{b},{w}", NUMBERED + "{w}"),
    "pandas stack": (",level_0,level_1,0", "{i},{A},{B},{f}", NAMED + "{f}"),
    "pandas stacked series": ("gene,partner,0", "{A},{B},{f}", NAMED + "{f}"),
    "pandas unnamed series": (",,0", "{A},{B},{f}", NAMED + "{f}"),
    "pandas without header": ("", "{i},{A},{B},{w}", NAMED + "{w}"),
    "pandas numbers without header": ("", "{i},{a},{b},{f}", NUMBERED + "{f}"),
    "pandas column numbers": ("0,1,2", "{a},{b},{f}", NUMBERED + "{f}"),
    "R melt": ('"","Var1","Var2","Freq"', '"{j}","{A}","{B}",{w}', NAMED + "{w}"),
    "R write.table": ('"Var1" "Var2" "value"', '"{j}" "{A}" "{B}" {w}', NAMED + "{w}"),
    "R write.table of numbers": ('"V1" "V2" "V3"', '"{j}" {a} {b} {w}', NUMBERED + "{w}"),
    "R without column names": ("", '"{j}" "{A}" "{B}" {f}', NAMED + "{f}"),
    "R twice": ('"","X","from","to","weight"', '"{j}",{j},"{A}","{B}",{w}', NAMED + "{w}"),
    "R write.csv2": ('"";"from";"to";"cor"', '"{j}";"{A}";"{B}";{w},0', NAMED + "{w}"),
    "Hmisc": ("row,column,cor,p", "{A},{B},{f},{p}", NAMED + "{f}"),
    "limma": ("geneA\tgeneB\tadj.P.Val\tP.Value\tr", "{A}\t{B}\t{p}\t{p}\t{f}", NAMED + "{f}"),
    "only p-values": ("gene1,gene2,pvalue,padj", "{A},{B},{p},{p}", NAMED + "1"),
    "only an FDR": ("a,b,FDR", "{A},{B},{f}", NAMED + "1"),
    "bare p-values": ("", "{A} {B} {p}", NAMED + "1"),
    "ARACNe": ("Regulator\tTarget\tMI\tpvalue", "{A}\t{B}\t{f}\t{p}", NAMED + "{f}"),
    "GRNBoost": (",TF,target,importance", "{i},{A},{B},{f}", NAMED + "{f}"),
    "GENIE3": ("regulatoryGene\ttargetGene\tweight", "{A}\t{B}\t{f}", NAMED + "{f}"),
    "WGCNA": (
        "fromNode\ttoNode\tweight\tdirection\tfromAltName\ttoAltName",
        "{A}\t{B}\t{f}\tundirected\tNA\tNA",
        NAMED + "{f}",
    ),
    "TRRUST": ("", "{A}\t{B}\tActivation\t2{x}{y}", NAMED + "1"),
    "STRING": (
        "protein1 protein2 neighborhood fusion experimental textmining combined_score",
        "9606.{A} 9606.{B} 0 0 {a} {b} {w}",
        "9606.{A}|9606.{B}|{w}",
    ),
    "STRING's API": (
        "stringId_A\tstringId_B\tpreferredName_A\tpreferredName_B\tncbiTaxonId\tscore\tnscore",
        "9606.P{a}\t9606.P{b}\t{A}\t{B}\t9606\t{f}\t0",
        "9606.P{a}|9606.P{b}|{f}",
    ),
    "BioGRID": (
        "#BioGRID Interaction ID\tEntrez Gene Interactor A\tEntrez Gene Interactor B\tPubmed ID\t"
        "Organism Interactor A\tOrganism Interactor B\tThroughput\tScore",
        "{j}\t{a}\t{b}\t{t}\t9606\t9606\tLow Throughput\t{f}",
        NUMBERED + "1",
    ),
    "MITAB": (
        "#ID(s) interactor A\tID(s) interactor B\tInteraction type(s)\tConfidence value(s)",
        'uniprotkb:{A}\tuniprotkb:{B}\tpsi-mi:"MI:0915"(physical association)\tintact-miscore:{f}',
        "uniprotkb:{A}|uniprotkb:{B}|1",
    ),
    "BioPlex": ("GeneA\tGeneB\tSymbolA\tSymbolB\tpInt", "{a}\t{b}\t{A}\t{B}\t{f}", NUMBERED + "{f}"),
    "Cytoscape's edge table": (
        '"SUID","interaction","name","selected","shared name","weight"',
        '"{t}","interacts with","{A} (interacts with) {B}","false","{A} (interacts with) {B}","{f}"',
        NAMED + "{f}",
    ),
    "BioPlex 2": (
        "GeneA\tGeneB\tSymbolA\tSymbolB\tp(Wrong)\tp(No Interaction)\tp(Interaction)",
        "{a}\t{b}\t{A}\t{B}\t{p}\t0.0{w}\t{f}",
        NUMBERED + "{f}",
    ),
    "BioPlex by bait": ("Bait GeneID\tPrey GeneID\tpW\tpInt", "{a}\t{b}\t{p}\t{f}", NUMBERED + "{f}"),
    "BioPlex by symbol": ("SymbolA,SymbolB,pW,pInt", "{A},{B},{p},{f}", NAMED + "{f}"),
    "BioGRID by symbol": (
        "Official Symbol Interactor A\tOfficial Symbol Interactor B\tScore",
        "{A}\t{B}\t{f}",
        NAMED + "1",
    ),
    "old BioGRID": (
        "INTERACTOR_A\tINTERACTOR_B\tEXPERIMENTAL_SYSTEM\tORGANISM_A_ID",
        "{A}\t{B}\tTwo-hybrid\t{c}",
        NAMED + "1",
    ),
    "STRING's page": ("#node1\tnode2\tcoexpression\tcombined_score", "{A}\t{B}\t0.{a}\t{f}", NAMED + "{f}"),
    "HIPPIE": ("", "{A}\t{a}\t{B}\t{b}\t{f}\texperiments:in vivo,Two-hybrid;pmids:{t}", NAMED + "{f}"),
    "HIPPIE's MITAB": (
        "ID Interactor A\tID Interactor B\tConfidence Value",
        "entrez gene:{a}\tentrez gene:{b}\t{f}",
        "entrez gene:{a}|entrez gene:{b}|{f}",
    ),
    "BioGRID's MITAB": (
        "#ID Interactor A\tID Interactor B\tConfidence Values",
        "x:{a}\tx:{b}\t-",
        "x:{a}|x:{b}|1",
    ),
    "MITAB without a header": (
        "",
        'x:{a}\tx:{b}\ty:{A}\ty:{B}\t-\t-\tpsi-mi:"MI:0018"(two hybrid)' + "\t-" * 7 + "\tscore:{f}",
        "x:{a}|x:{b}|1",
    ),
    "RegulonDB": (
        "# A licence\n1)regulatorId\t2)regulatorName\t3)RegulatorGeneName\t"
        "4)regulatedId\t5)regulatedName\t6)function",
        "R{a}\t{A}\tg{a}\tG{b}\t{B}\t-",
        NAMED + "1",
    ),
    "DoRothEA": ("tf,confidence,target,mor", "{A},A,{B},-1", NAMED + "1"),
    "OmniPath": (
        "source\ttarget\tis_stimulation\tis_inhibition\tcuration_effort",
        "{A}\t{B}\t1\t0\t{w}",
        NAMED + "1",
    ),
    "SIGNOR": (
        "ENTITYA\tTYPEA\tENTITYB\tTYPEB\tEFFECT\tPMID\tSCORE",
        "{A}\tprotein\t{B}\tprotein\tup\t{t}\t{f}",
        NAMED + "{f}",
    ),
    "FunCoup": ("#0:PFC\t1:FBS_max\t2:Gene1\t3:Gene2", "{f}\t{w}.5\t{A}\t{B}", NAMED + "{f}"),
    "Pathway Commons": (
        "PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B",
        "{A}\tin-complex-with\t{B}",
        NAMED + "1",
    ),
    "SAINT": (
        "Bait\tPrey\tSpecSum\tSaintScore\tlogOddsScore\tBFDR",
        "{A}\t{B}\t{w}\t{f}\t{w}.1\t{p}",
        NAMED + "{f}",
    ),
    "BLAST": ("", "{A}\t{B}\t8{a}.5\t120\t{b}\t0\t1\t12{a}\t1\t12{b}\t{p}\t{w}", NAMED + "{w}"),
    "BLAST with comments": (
        "# BLASTP 2.12.0+\n# Fields: query acc.ver, subject acc.ver, q. start, q. end, evalue, bit score",
        "{A}\t{B}\t{a}\t{b}\t{p}\t{w}",
        NAMED + "{w}",
    ),
    "BLAST with a header": ("qseqid,sseqid,pident,evalue,bitscore", "{A},{B},8{a}.5,{p},{w}", NAMED + "{w}"),
    "WGCNA for VisANT": ("", "{A} {B} 0 M0039 {f}", NAMED + "{f}"),
    "Cytoscape by shared name": ("shared name,EdgeBetweenness", "{A} (pp) {B},{w}.5", NAMED + "1"),
    "Gephi": ("Source,Target,Type,Id,Label,Weight", "{a},{b},Undirected,{i},,{w}", NUMBERED + "{w}"),
    "a start and an end further right": ("query,hit,strand,start,end", "{A},{B},+,{a},{b}", NAMED + "1"),
    "SIF with a header": ("source\tinteraction\ttarget", "{A}\tpp\t{B}", NAMED + "1"),
    "SIF of numbers": ("", "{a} pp {b}", NUMBERED + "1"),
    "SIF with weights": ("", "{A}\tpp\t{B}\t{f}", NAMED + "{f}"),
    "Neo4j": (":START_ID,:END_ID,:TYPE", "{a},{b},KNOWS", NUMBERED + "1"),
    "an edge's id first": ("edge_id,person,friend", "e{i},{A},{B}", NAMED + "1"),
    "a date first": ("", "2020-01-0{j},{a},{b}", NUMBERED + "1"),
    "SNAP with times": ("", "{a} {b} {t}", NUMBERED + "1"),
    "SNAP with ratings": ("", "{a},{b},{w},{t}.5", NUMBERED + "{w}"),
    "a time before the weight": ("", "{a} {b} {t} {w}", NUMBERED + "{w}"),
    "a time first": ("", "{t}\t{a}\t{b}", NUMBERED + "1"),
    "times with an odd name": ("u,v,created", "{a},{b},{t}", NUMBERED + "1"),
    "years": ("", "{A}\t{B}\t200{i}", NAMED + "1"),
    "KONECT": ("% sym posweighted\n% 8 6 6", "{a} {b} {w} {t}", NUMBERED + "{w}"),
    "MovieLens": ("userId,movieId,rating,timestamp", "{a},{b},{w},{t}", "user:{a}|movie:{b}|{w}"),
    "Book-Crossing": ('"User-ID";"ISBN";"Book-Rating"', '"{a}";"0{y}X";"{w}"', "{a}|0{y}X|{w}"),
    "Last.fm": ("userID\tartistID\tweight", "{a}\t{b}\t{w}", "user:{a}|artist:{b}|{w}"),
    "ratings with an id": ("id,user_id,item_id,stars", "{j},{a},{b},{w}", "user:{a}|item:{b}|{w}"),
    "cooler's pixels": ("bin1_id\tbin2_id\tcount\tbalanced", "{a}\t{b}\t{w}\t{f}", NUMBERED + "{w}"),
    "cooler, joined": ("", "chr{c}\t{x}\t{X}\tchr{d}\t{y}\t{Y}\t{w}", BINS + "{w}"),
    "cooler, with a header": (
        "chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tcount\tbalanced",
        "chr{c}\t{x}\t{X}\tchr{d}\t{y}\t{Y}\t{w}\t{f}",
        BINS + "{w}",
    ),
    "cooler, through pandas": (
        ",chrom1,start1,end1,chrom2,start2,end2,count",
        "{i},chr{c},{x},{X},chr{d},{y},{Y},{w}",
        BINS + "{w}",
    ),
    "BEDPE": ("", "chr{c}\t{x}\t{X}\tchr{d}\t{y}\t{Y}\tloop{i}\t{w}\t+\t-", BINS + "{w}"),
    "HiCCUPS": (
        "#chr1\tx1\tx2\tchr2\ty1\ty2\tname\tscore\tobserved\tfdrBL\n# juicer_tools version 1.22",
        "chr{c}\t{x}\t{X}\tchr{d}\t{y}\t{Y}\t.\t.\t{w}\t{p}",
        BINS + "{w}",
    ),
    "FitHiC": (
        "chr1\tfragmentMid1\tchr2\tfragmentMid2\tcontactCount\tp-value\tq-value",
        "{c}\t{x}\t{d}\t{y}\t{w}\t{p}\t{p}",
        "{c}:{x}|{d}:{y}|{w}",
    ),
    "numbered chromosomes": ("", "{c} {x} {d} {y} {w}", "{c}:{x}|{d}:{y}|{w}"),
    "contigs, through R": ("", "ctg{c}\t{a}e+04\tctg{d}\t{y}\t{w}", "ctg{c}:{x}|ctg{d}:{y}|{w}"),
    "a title above a header with #": (
        "Export\n\n#id\tInteractor A\tInteractor B",
        "{x}{j}\t{a}\t{b}",
        NUMBERED + "1",
    ),
    "ids that became floats": ("USERID,MOVIEID", "{a}.0,{b}.0", "user:{a}.0|movie:{b}.0|1"),
    "4DN pairs": (
        "## pairs format v1.0\n#columns: readID chr1 pos1 chr2 pos2 strand1 strand2",
        "read{i}\tchr{c}\t{x}\tchr{d}\t{y}\t+\t-",
        "chr{c}:{x}|chr{d}:{y}|1",
    ),
    "HiC-Pro": (
        "",
        "read{i}\tchr{c}\t{x}\t+\tchr{d}\t{y}\t-\t{w}00\tHIC_{a}\tHIC_{b}\t42\t42",
        "chr{c}:{x}|chr{d}:{y}|1",
    ),
    "Juicer's dump": ("", "{x}\t{y}\t{w}.0", "{x}|{y}|{w}"),
    "tuples": ("", "({a}, 0) ({b}, 0) {{'weight': {w}}}", "({a}, 0)|({b}, 0)|{w}"),
    "two words each": ("", "Dr{a} {A} Dr{b} {B} {w}", "Dr{a} {A}|Dr{b} {B}|{w}"),
}


def weights_of(graph):
    matrix = graph.weights.tocoo()
    return {
        frozenset((graph.nodes[i], graph.nodes[j])): w
        for i, j, w in zip(*matrix.coords, matrix.data, strict=True)
    }


@pytest.mark.parametrize("case", TABLES)
def test_a_table_is_read_with_no_options(case, write, read):
    top, row, edge = TABLES[case]
    text = "\n".join([top] * bool(top) + [fill(row, i, *values) for i, values in enumerate(EDGES)])
    expected = [fill(edge, i, *values).split("|") for i, values in enumerate(EDGES)]
    assert weights_of(read(write(text))) == {frozenset((a, b)): float(w) for a, b, w in expected}


def test_each_known_list_of_edges_has_a_case(write, monkeypatch, read):
    found = set()
    monkeypatch.setattr(
        weighing, "recognised", lambda *signs: found.add(row := known.recognised(*signs)) or row
    )
    for top, row, _ in TABLES.values():
        read(write("\n".join([top] * bool(top) + [fill(row, i, *values) for i, values in enumerate(EDGES)])))
    assert found - {None} == {row for row in known.KNOWN if row.shape == "edgelist"}


MATRICES = {
    "pivot of ratings": ("userId,1,2,3,6\n1,4.0,,4.0,\n2,3.5,5.0,,\n5,,4.5,2.0,3.0\n", [3, 4], 7),
    "pivot with named columns": ("user,Up,Heat,Jaws,Big\n7,4,0,4,0\n8,3,5,0,0\n11,0,4,2,3\n", [3, 4], 7),
    "sites by species": ("site,oak,ash,elm\nN,3,0,1\nS,1,2,0\nE,0,5,0\nW,4,1,9\nC,0,0,2\n", [5, 3], 9),
    "R's write.table": ('"x" "y"\n"a" 1 0\n"b" 1 1\n"c" 0 1\n"d" 1 0\n', [4, 2], 5),
    "an OTU table": ("#OTU ID\tS1\tS2\tS3\nO1\t0\t12\t3\nO2\t5\t0\t0\nO3\t1\t1\t0\nO4\t0\t0\t8\n", [4, 3], 6),
    "genes by samples": (
        ",s1,s2,s3\n" + "".join(f"g{i},1.{i},2.{i},0.{i + 1}\n" for i in range(9)),
        [9, 3],
        27,
    ),
    "a taxonomy last": ("otu,S1,S2,S3,taxon\nO1,0,12,3,w\nO2,5,0,0,y\nO3,1,1,0,w\nO4,0,0,8,z\n", [4, 3], 6),
    "mothur": ("label\tGroup\tnumOtus\tO1\tO2\tO3\n0.03\tN\t3\t0\t5\t1\n0.03\tS\t3\t2\t0\t0\n", [2, 3], 3),
    "BIOM with commas": ("#OTU ID,S1,S2,taxonomy\n17,0,12,k__A; p__B\n23,5,1,k__A; p__C\n", [2, 2], 3),
    "names last": ("oak,ash,elm,\n3,0,1,N\n1,2,0,S\n0,5,0,E\n4,1,9,W\n", [4, 3], 8),
    "half blanked by NA": (",a,b,c\na,1,0.5,0.2\nb,NA,1,0\nc,NA,NA,1\n", None, 2),
    "bare incidences": ("1 0 1\n0 1 1\n1 1 0\n0 0 1\n1 0 0\n", [5, 3], 8),
    "a cross table": ("source,b,c,d\na,1,1,0\nb,0,1,0\nc,0,0,1\n", None, 4),
}


@pytest.mark.parametrize("case", MATRICES)
def test_a_two_mode_matrix(case, write, read):
    text, sides, edges = MATRICES[case]
    report = read(write(text)).report
    assert (report["format"], report.get("side_sizes"), report["edges"]) == ("matrix", sides, edges)


LAYERS = {
    "1": [(1, 2), (1, 3), (1, 4), (2, 3), (4, 5), (3, 5)],
    "2": [(1, 2), (2, 4), (2, 5), (3, 4), (1, 5)],
}
MULTIPLEX = {
    "layer first": ("", "{k} {a} {b} 1"),
    "layer first, unweighted": ("", "{k} {a} {b}"),
    "with that header": ("layerID nodeID nodeID weight\n", "{k} {a} {b} 1"),
    "a layer for each end": ("", "{a} {k} {b} {k} 1"),
    "muxViz": ("node.from,layer.from,node.to,layer.to,weight\n", "{a},{k},{b},{k},1"),
    "named": ("source,target,layer\n", "{a},{b},{k}"),
    "Pajek": ("*Vertices 5\n*Edges\n", "{k}: {a} {b}"),
}


@pytest.mark.parametrize("case", MULTIPLEX)
def test_a_layer_column_gives_layers(case, write, read):
    top, row = MULTIPLEX[case]
    path = write(top + "".join(row.format(k=k, a=a, b=b) + "\n" for k in LAYERS for a, b in LAYERS[k]))
    graph = read(path)
    found = {
        name: {(a + 1, b + 1) for a, b in zip(*ends, strict=True)} for name, ends in graph.layers.items()
    }
    assert found == {name: set(edges) for name, edges in LAYERS.items()}
    files = [write("".join(f"{a} {b}\n" for a, b in edges), name) for name, edges in LAYERS.items()]
    assert (layered(graph)[0].adjacency != read_layers(files)[0].adjacency).nnz == 0
    assert graph.adjacency.max() == 1
    for column in (
        "auto",
        graph.report.get("layer_column", "auto").removeprefix("column ").partition("+")[0],
    ):
        stated = read(path, layer_column=column)
        assert list(stated.layers) == list(LAYERS) and (stated.weights != graph.weights).nnz == 0
    merged = read(path, layer_column="none")
    assert not merged.layers and len(merged.sources) == 10


LONG = {
    "time first": (lambda i, a, b: (i // 3 * 20, a, b), "2 3 None"),
    "time last": (lambda i, a, b: (a, b, i // 3 * 20), "1 2 None"),
    "row numbers": (lambda i, a, b: (i + 1, a, b), "2 3 None"),
}


@pytest.mark.parametrize("case", LONG)
def test_long_tables_of_numbers_alone(case, write, read):
    row, expected = LONG[case]
    edges = np.random.default_rng(0).integers(0, 300, (3000, 2)).tolist()
    report = read(
        write("".join(" ".join(map(str, row(i, *ends))) + "\n" for i, ends in enumerate(edges)))
    ).report
    assert (
        " ".join(str(report[role]).removeprefix("column ") for role in ("source", "target", "weight"))
        == expected
    )


def test_a_cross_table_of_numbered_nodes_is_announced(write, edges_of):
    edges = nx.to_pandas_edgelist(nx.karate_club_graph())
    path = write(pd.crosstab(edges.source, edges.target).to_csv())
    with pytest.warns(LrdpgWarning, match="`bipartite: false`"):
        read_graph(path)
    with pytest.warns(LrdpgWarning, match="matched by name"):
        assert edges_of(read_graph(path, bipartite=False)) == edges_of(read_graph(edges))


def test_edges_between_layers_are_announced(write):
    with pytest.warns(LrdpgWarning, match="between two layers were left out .1."):
        graph = read_graph(write("a x b x\nb x c x\na y c y\nc y d y\na x d y\n"))
    assert [len(sources) for sources, _ in graph.layers.values()] == [2, 2]


def test_a_score_that_only_some_rows_have_is_no_weight(write, read):
    path = write("a,b,score\n" + "".join(f"{i},{i + 1},0.5\n" for i in range(150)) + "0,9,-\n")
    graph = read(path)
    assert (len(graph.sources), graph.edge_weights) == (151, None)
    assert [len(read(path, missing_weights=choice).sources) for choice in ("edge", "drop")] == [151, 150]


DOUBTFUL = {
    "blanks in names": (
        (MISREAD / "names_with_blanks.txt").read_text(),
        "New_York-Boston San_Jose-Albany Los_Angeles-Boston New_York-Albany",
    ),
    "a narrow table": (
        "site,oak,ash\nnorth,3,0\nsouth,1,2\neast,7,5\n",
        "north-oak south-oak south-ash east-oak east-ash",
    ),
    "a small square": ("1 2 3\n2 3 1\n3 1 2\n", "1-2 2-3 1-3"),
    "two neighbours each": ("a f c\nf c d\nc d e\nd e a\ne a f\n", "a-f a-c f-c f-d c-d c-e d-e d-a e-a e-f"),
    "a cut matrix or two sides": (",a,b,c,d\na,0,1,1,0\nb,1,0,1,1\nc,1,1,0,0\n", None),
    "ragged lists": ("1 2 3 4\n2 3\n3 4\n4 5\n", "1-2 1-3 1-4 2-3 3-4 4-5"),
    "a path as lists": ("0 1\n1 2\n2\n", "0-1 1-2"),
    "a node table": ("Id,Label\n1,a\n2,b\n", "1-a 2-b"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_every_remedy_works_and_one_gives_the_graph_that_was_meant(case, write, read, edges_of, pairs):
    text, expected = DOUBTFUL[case]
    with pytest.raises(InputError) as refusal:
        read(write(text))
    graphs = []
    for shown, remedy in re.findall(
        r"(?:\(([^()]*); \.\.\.\), set )?((?:`\w+: [^`]+`(?: and )?)+)", str(refusal.value)
    ):
        options = {
            name: 0 if value == "0" else value for name, value in re.findall(r"`(\w+): ([^`]+)`", remedy)
        }
        graph = read(write(text), **options)
        graphs.append(edges_of(graph))
        assert set(re.findall("'([^']+)'", shown)) <= set(graph.nodes)
    assert graphs
    assert expected is None or pairs(expected) in graphs


def test_files_that_are_easy_to_misread(read):
    with open(MISREAD / "expected.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    refused = {
        "names_with_blanks.txt": "two ways",
        "two_columns_of_counts.csv": "two ways",
        "commented.dot": "DOT",
    }
    for row in rows:
        if row["file"] in refused:
            with pytest.raises(InputError, match=refused[row["file"]]):
                read(MISREAD / row["file"])
        else:
            report = read(MISREAD / row["file"]).report
            assert (report["nodes"], report["edges"]) == (int(row["nodes"]), int(row["edges"])), row["file"]
    assert len(rows) == 16
