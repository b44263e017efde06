"""The test of terms against SciPy, and the readers of annotations, names and known groups."""

import gzip
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import false_discovery_control, fisher_exact

from lrdpg import LogisticRDPG, read_graph
from lrdpg.errors import LrdpgWarning
from lrdpg.readers.annotations import read_annotations
from lrdpg.readers.arrays import strings
from lrdpg.readers.labels import read_labels
from lrdpg.readers.matching import NodeIndex
from lrdpg.readers.members import read_known, read_names

COLUMNS = [
    "cluster",
    "term",
    "overlap",
    "cluster_size",
    "term_size",
    "background",
    "fold",
    "p_value",
    "q_value",
    "members",
]


@pytest.fixture(scope="module")
def model():
    graph = nx.empty_graph(152)
    graph.add_edges_from([*nx.planted_partition_graph(6, 25, 0.5, 0.01, seed=0).edges, (150, 151)])
    return LogisticRDPG(min_size=3).fit(graph)


def sets_of(rng, shuffled=False):
    """Five of the clusters have a term. The last nodes of each have none at all."""
    nodes = np.array([node for node in range(152) if node % 25 < 22])
    nodes = rng.permutation(nodes) if shuffled else nodes
    own = {f"own{c}": [*nodes[22 * c : 22 * c + 12], *rng.choice(nodes, 3)] for c in range(5)}
    return (
        own
        | {f"any{t}": list(rng.choice(nodes, rng.integers(2, 30))) for t in range(60)}
        | {"pair": [150, 151]}
    )


def test_every_figure_agrees_with_fishers_test_and_scipys_correction_over_all_pairs(model):
    sets = {term: set(nodes) for term, nodes in sets_of(np.random.default_rng(0)).items()}
    background, rows = set().union(*sets.values()), []
    for cluster in range(model.n_clusters_):
        members = background & set(np.flatnonzero(model.labels_ == cluster))
        for term, nodes in sets.items():
            both, n, size = len(members & nodes), len(members), len(nodes)
            table = [[both, n - both], [size - both, len(background) - n - size + both]]
            fold, p = both / n / size * len(background), fisher_exact(table, "greater").pvalue
            rows.append(
                (
                    cluster,
                    term,
                    both,
                    n,
                    size,
                    len(background),
                    fold,
                    p,
                    0,
                    ", ".join(map(str, sorted(members & nodes))),
                )
            )
    expected = pd.DataFrame(rows, columns=COLUMNS).assign(
        q_value=lambda t: false_discovery_control(t["p_value"])
    )
    found = model.enrichment(sets)
    assert found.groupby("cluster")["p_value"].is_monotonic_increasing.all()
    found, expected = (
        table[table["overlap"] > 0].sort_values(COLUMNS[:2], ignore_index=True) for table in (found, expected)
    )
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=0)
    assert model.cluster_names_ is None


def test_shuffled_annotations_give_almost_nothing(model):
    tables = (model.enrichment(sets_of(np.random.default_rng(seed), shuffled=True)) for seed in range(40))
    assert sum((table["q_value"] < 0.05).any() for table in tables) <= 2


def test_the_best_term_names_a_cluster_and_each_level_says_how_much_is_enriched(model, tmp_path):
    model.save(tmp_path / "plain.npz")
    named = LogisticRDPG.load(tmp_path / "plain.npz").annotate(
        sets_of(np.random.default_rng(0)), display_names={0: "rpoB"}
    )
    named.save(tmp_path / "named.npz")
    named = LogisticRDPG.load(tmp_path / "named.npz")
    assert [named.cluster_names_[named.labels_[25 * c]] for c in range(6)] == [
        f"own{c}" for c in range(5)
    ] + [None]
    assert named.enrichment().set_index("term").loc["own0", "members"].iloc[0].startswith("rpoB, 1, ")
    for row in named.level_table().itertuples():
        table = (
            named.enrichment(level=row.level)
            .query("q_value < 0.05 and overlap > 1")
            .drop_duplicates("cluster")
        )
        assert row.enriched == len(table)
        assert row.explained == pytest.approx((table["overlap"] / table["background"]).sum(), abs=1e-3)
    texts = [text.get_text() for text in named.plot().findobj(lambda each: hasattr(each, "get_text"))]
    assert "own3" in texts and f"{named.labels_[75]}: own3 (25)" in texts and "own3" in named._repr_html_()


IDS, NAMES = [f"511145.b{number}" for number in range(1, 7)], ["rpoA", "rpoB", "rplA", "rplB", "insA", "insA"]
NODES = NodeIndex(strings(IDS), aliases=(strings(NAMES),))
TRANSCRIPTION, RIBOSOME = "transcription, DNA-templated", "ribosome"
EXPECTED = {TRANSCRIPTION: [0, 1, 2], RIBOSOME: [2, 3]}
BY_NUMBER = {"GO:0006351": [0, 1, 2], "GO:0005840": [2, 3]}
LONG = [(name, term) for term, nodes in EXPECTED.items() for name in (NAMES[node] for node in nodes)]
NUMBER = dict(zip(EXPECTED, BY_NUMBER, strict=True))


def rows(*lines):
    return "".join("\t".join(cells) + "\n" for cells in lines)


def gaf(id, symbol, term, qualifier="enables", evidence="IDA", synonyms=""):
    return (
        "DB",
        id,
        symbol,
        qualifier,
        term,
        "PMID:1",
        evidence,
        "",
        "F",
        'a "5 name',
        synonyms,
        "protein",
        "taxon:1",
        "20200101",
        "DB",
        "",
        "",
    )


GAF = rows(
    gaf("P1", "rpoA", "GO:0006351"),
    gaf("P1", "rpoA", "GO:0006351", evidence="IEA"),
    gaf("511145.b2", "other", "GO:0006351"),
    gaf("P3", "oldA", "GO:0006351", synonyms="rpoA|b3"),
    gaf("P3", "oldA", "GO:0005840", synonyms="rpoA|b3"),
    gaf("P4", "rplB", "GO:0005840"),
    gaf("P4", "rplB", "GO:0006351", qualifier="NOT|enables"),
    gaf("P4", "rplB", "GO:0003674", evidence="ND"),
)
FILES = {
    "ids.gmt": (rows((TRANSCRIPTION, "na", *IDS[:3]), (RIBOSOME, "", *IDS[2:4], IDS[2])), EXPECTED),
    "mixed.gmt.gz": (
        rows((TRANSCRIPTION, "http://a", "rpoA", "b2", IDS[2]), (RIBOSOME, "http://b", "rplA", "rplB")),
        EXPECTED,
    ),
    "enrichr.txt": (
        rows((TRANSCRIPTION, "", "rpoA,1.0", "rpoB,1.0", "rplA,1.0"), (RIBOSOME, "", "rplA,1.0", "rplB,1.0")),
        EXPECTED,
    ),
    "go.gaf": ("!gaf-version: 2.2\n!\n" + GAF, BY_NUMBER),
    "gene_association.txt": (GAF, BY_NUMBER),
    "long.tsv": (rows(("gene", "term"), *LONG), EXPECTED),
    "bare.tsv": (rows(*LONG), EXPECTED),
    "term_first.tsv": (rows(*(pair[::-1] for pair in LONG)), EXPECTED),
    "long.csv": ("gene,term\n" + "".join(f'{gene},"{term}"\n' for gene, term in LONG), EXPECTED),
    "lists.tsv": (
        rows(
            ("Entry", "Length", "GO"),
            ("rpoA", "329", TRANSCRIPTION),
            ("rpoB", "1342", TRANSCRIPTION),
            ("rplA", "234", f"{TRANSCRIPTION}; {RIBOSOME}"),
            ("rplB", "273", RIBOSOME),
            ("insA", "91", ""),
        ),
        EXPECTED,
    ),
    "commas.tsv": (
        rows(
            ("rpoA", "GO:0006351"),
            ("rpoB", "GO:0006351"),
            ("rplA", "GO:0006351,GO:0005840"),
            ("rplB", "GO:0005840"),
            ("insA", "-"),
        ),
        BY_NUMBER,
    ),
    "words_and_commas.tsv": (
        rows(("rpoA", "DNA repair"), ("rpoB", "DNA repair, cell wall"), ("rplA", "cell wall")),
        {"DNA repair": [0, 1], "cell wall": [1, 2]},
    ),
    "comma_in_a_name.tsv": (
        rows(("node", "COG"), ("rpoA", TRANSCRIPTION), ("rpoB", TRANSCRIPTION), ("rplA", RIBOSOME)),
        {TRANSCRIPTION: [0, 1], RIBOSOME: [2]},
    ),
    "printed_lists.csv": ("gene,terms\nrpoA,['a']\nrpoB,\"['a', 'b']\"\nrplA,[]\n", {"a": [0, 1], "b": [1]}),
    "ragged.tsv": (
        rows(
            ("rpoA", TRANSCRIPTION),
            ("rpoB", TRANSCRIPTION),
            ("rplA", TRANSCRIPTION, RIBOSOME),
            ("rplB", RIBOSOME),
        ),
        EXPECTED,
    ),
    "gene_lists.tsv": (
        rows(("term", "genes"), (TRANSCRIPTION, "rpoA;rpoB;rplA"), (RIBOSOME, "rplA;rplB")),
        EXPECTED,
    ),
    "bare_gene_lists.tsv": (rows((TRANSCRIPTION, "rpoA, rpoB, rplA"), (RIBOSOME, "rplA, rplB")), EXPECTED),
    "string_terms.txt": (
        rows(
            ("#string_protein_id", "category", "term", "description"),
            *((IDS[NAMES.index(gene)], term[:3], NUMBER[term], term) for gene, term in LONG),
        ),
        BY_NUMBER,
    ),
    "gene2go.tsv": (
        rows(
            ("gene", "GO_ID", "Evidence", "Qualifier", "GO_term"),
            *((gene, NUMBER[term], "IDA", "enables", term) for gene, term in LONG),
            ("rpoA", "GO:0005840", "IEA", "NOT enables", RIBOSOME),
        ),
        BY_NUMBER,
    ),
    "no_descriptions.gmt": (rows((TRANSCRIPTION, *NAMES[:3]), (RIBOSOME, *NAMES[2:4])), EXPECTED),
    "uniprot.tsv": (
        rows(
            ("Entry", "Gene Names", "Gene Ontology IDs"),
            ("P1", "rpoA pez", "GO:0006351"),
            ("P2", "rpoB nitB", "GO:0006351"),
            ("P3", "rplA x", "GO:0006351; GO:0005840"),
            ("P4", "rplB y", "GO:0005840"),
        ),
        BY_NUMBER,
    ),
    "corum.txt": (
        rows(
            ("ComplexName", "Organism", "subunits(Gene name)"),
            (TRANSCRIPTION, "Human", "rpoA;rpoB;rplA;x;y"),
            (RIBOSOME, "Human", "rplA;rplB;x;y;z"),
        ),
        EXPECTED,
    ),
    "annotationdbi.tsv": (
        rows(
            ("#tax_id", "GeneID", "GO", "ONTOLOGY"),
            *(("9606", gene, NUMBER[term], "BP") for gene, term in LONG),
        ),
        BY_NUMBER,
    ),
    "shared_name.tsv": (
        rows(("insA", "transposition"), ("rpoA", "other")),
        {"transposition": [4, 5], "other": [0]},
    ),
}


def as_sets(found):
    return {name: found.nodes[found.terms == term].tolist() for term, name in enumerate(found.names)}


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_its_terms(name, tmp_path):
    text, expected = FILES[name]
    (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
    with warnings.catch_warnings(action="error"):
        found, _ = read_annotations(tmp_path / name, NODES)
    assert as_sets(found) == expected
    assert found.descriptions == (
        [RIBOSOME, TRANSCRIPTION] if name in ("string_terms.txt", "gene2go.tsv") else [""] * 2
    )


def test_a_gmt_file_of_accession_numbers_is_shown_by_its_descriptions(model, tmp_path):
    (tmp_path / "go.gmt").write_text(
        rows(*((f"GO:000{c}", f"part {'abc'[c]}", *map(str, range(25 * c, 25 * c + 25))) for c in range(3)))
    )
    assert model.enrichment(tmp_path / "go.gmt").query("cluster == @model.labels_[0]").iloc[0][
        ["term", "description"]
    ].tolist() == ["GO:0000", "part a"]


@pytest.mark.parametrize(
    "given",
    [
        {term: [NAMES[node] for node in nodes] for term, nodes in EXPECTED.items()},
        {
            "rpoA": TRANSCRIPTION,
            "rpoB": {TRANSCRIPTION},
            "rplA": list(EXPECTED),
            "rplB": [RIBOSOME],
            "insA": None,
        },
        pd.Series([term for _, term in LONG], [gene for gene, _ in LONG]),
        pd.DataFrame(LONG, columns=["gene", "pathway"]),
        pd.DataFrame({"terms": [[TRANSCRIPTION]] * 2 + [list(EXPECTED), [RIBOSOME]]}, NAMES[:4]),
    ],
    ids=lambda given: type(given).__name__,
)
def test_objects_give_the_same_terms(given):
    assert as_sets(read_annotations(given, NODES)[0]) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            rows(("gene", "term"), ("TP53", "a"), ("BRCA1", "b")),
            "none of the 2 ids .'TP53'.*'511145.b1'.*display_names",
        ),
        (
            rows(("gene", "GO", "KEGG"), ("rpoA", "a", "c"), ("rpoB", "b", "c")),
            "'GO', 'KEGG'.*annotations_column",
        ),
        (rows(("gene",), ("rpoA",), ("rpoB",)), "none of terms"),
        (rows(("gene", "term"), ("rpoA", "NA")), "has no annotations"),
        ("!gaf-version: 2.2\nDB\tP1\trpoA\n", "line 2: has 3 fields"),
    ],
)
def test_bad_annotations_get_one_message(text, message, tmp_path):
    (tmp_path / "terms.txt").write_text(text)
    with pytest.raises(ValueError, match=f"terms.txt.*{message}"):
        read_annotations(tmp_path / "terms.txt", NODES)


def test_ids_that_do_not_match_are_reported_with_an_example_of_each_side(model):
    _, (note,) = read_annotations({"a": NAMES[:4], "b": ["TP53"]}, NODES)
    assert "no node: 1 ('TP53')" in note and "without an entry: 2 ('insA')" in note
    with pytest.warns(LrdpgWarning, match="match 1 of the graph's 6.*'RPOB'.*'rpoB'.*spelled"):
        read_annotations({"a": ["rpoA", "RPOB", "RPLA"]}, NODES)
    with pytest.warns(LrdpgWarning, match="no node: 1 .'TP53'"):
        model.enrichment({"a": [*range(152), "TP53"]})


def test_labels_get_no_word_on_spelling_where_nearly_all_ids_match(shared):
    graph = read_graph(shared / "formats/511145.protein.physical.links.v12.0.txt.gz")
    with warnings.catch_warnings(action="error"):
        assert read_labels(shared / "annotations/cog.tsv", graph.ids).null_count == 1


def test_strings_protein_info_works_as_it_comes(tmp_path):
    notes = [
        '5" end; binds "DNA',
        "Subunit, beta; 3'-5'",
        "#1 of rpoA, rpoB",
        "",
        '"Quoted',
        "annotation not available",
    ]
    text = rows(
        ("#string_protein_id", "preferred_name", "protein_size", "annotation"),
        *zip(IDS, NAMES, "123456", notes, strict=True),
    )
    (path := tmp_path / "511145.protein.info.v12.0.txt.gz").write_bytes(gzip.compress(text.encode()))
    with warnings.catch_warnings(action="error"):
        assert read_names(path, NodeIndex(strings(IDS)))[0].to_pylist() == NAMES


def test_names_may_be_a_node_attribute():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: f"member {node}" for node in range(30)}, "symbol")
    for given in (graph, read_graph(graph)):
        model = LogisticRDPG().fit(given, display_names="symbol", known={"member 0": "Mr. Hi"})
        assert model.to_frame()["display_name"].fillna("").tolist()[29:31] == ["member 29", ""]
        row = model.cluster_table().iloc[model.labels_[0]]
        assert row["name"] == "Mr. Hi" and "member 0" in row["leading_members"]
    with pytest.raises(
        ValueError, match="no node attribute 'symbl' for `display_names`. Did you mean 'symbol'"
    ):
        LogisticRDPG().fit(graph, display_names="symbl")


def test_a_name_that_two_nodes_share_makes_neither_known():
    with pytest.warns(LrdpgWarning, match="The file has 'insA'"):
        known, _ = read_known({"rpoA": "a", "insA": "b", IDS[2]: "b"}, NODES)
    assert known.groups.tolist() == [0, -1, 1, -1, -1, -1]


def test_slips_in_typing_split_no_term_and_no_group_in_silence():
    assert as_sets(read_annotations({"cell wall": ["rpoA"], "cell\xa0wall": ["rpoB"]}, NODES)[0]) == {
        "cell wall": [0, 1]
    }
    with pytest.warns(LrdpgWarning, match="'Ribosome', 'ribosome' are kept apart"):
        read_known({"rplA": "ribosome", "rplB": "Ribosome"}, NODES)


NUMBERED = NodeIndex(strings([str(node) for node in range(60)]))


@pytest.mark.parametrize(
    "given",
    [
        "gene\tmodule\n5\t1\n999\t2\n45\t3\n",
        "cluster,member\n1,5\n2,999\n3,45\n",
        "5\t1\n999\t2\n45\t3\n",
        "node,group\n5,1.0\n6,-1.0\n7,\n45,3.0\n",
        pd.DataFrame({"module": [1, 3], "gene": [5, 45]}),
        np.select([np.arange(60) == 5, np.arange(60) == 45], [1.0, 3.0], -1.0),
        {5: 1, 45: 3, 6: "Unknown", 7: None},
        {1: [5], 3: [45]},
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("ignore::lrdpg.errors.LrdpgWarning")
def test_numbered_groups_are_told_from_numbered_nodes_and_from_no_group(given, tmp_path):
    if isinstance(given, str):
        (tmp_path / "known.txt").write_text(given)
        given = tmp_path / "known.txt"
    known, _ = read_known(given, NUMBERED)
    assert {node: known.names[group] for node, group in enumerate(known.groups) if group >= 0} == {
        5: "1",
        45: "3",
    }
