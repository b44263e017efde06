"""What people call their columns, and what a cell looks like."""

import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

MISSING = frozenset(
    ("na", "n/a", "#n/a", "nan", "-nan", "<na>", "null", "none", "\\n", "-", "--", "–", "?", ".")
)
# Of those, the ones that are seldom a name or a class of their own.
GAPS = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "NULL", "null", "\\N")
TRUTH = dict.fromkeys(("true", "yes", "wahr", "vrai"), "1") | dict.fromkeys(
    ("false", "no", "falsch", "faux"), "0"
)


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# In order of preference.
THE_WEIGHT = _words("weight weights edgeweight combinedscore gewicht poids peso")
WEIGHTS = THE_WEIGHT + _words(
    "value w count counts score strength freq frequency correlation similarity cor corr rho pcc pearson "
    "spearman rating importance observed"
)
WEAKER_IF_LARGER = ("distance", "p-value")
NODES = _words("node nodeid id vertex vertexid name nodename knoten")
# Where a table must have a column of nodes, these name it too.
SUBJECTS = _words(
    "stringproteinid proteinexternalid gene genes geneid genesymbol symbol entrez entrezid entrezgene "
    "ensembl protein proteinid entry query barcode"
)
LABELS = _words(
    "label labels class classes community group cluster block membership category type partition "
    "modularityclass faction celltype target truth y gruppe klasse"
)
DISPLAY_NAMES = _words(
    "displayname preferredname genename genesymbol symbol hgncsymbol genenamesprimary externalgenename gene "
    "name label alias title"
)
# What is measured or noted of a node, and not of a pair.
OF_NODES = _words(
    "label class community cluster module modularityclass degree indegree outdegree betweenness closeness "
    "betweennesscentrality pagerank logfc log2fc log2foldchange latitude longitude"
)
_TIMES = frozenset(_words("time timestamp timestamps t ts date datetime year month day week unixtime epoch"))
NOT_WEIGHTS = _TIMES | frozenset(
    _words(
        "id index key layer type kind label class group relation from to start end port directed colour color"
    )
)
_IDS = frozenset(_words("is has ids suid taxid entrez pubmed pmid organism strand code pos position"))
_CODES = frozenset(_words("flag selected status taxon species pmids mode category rank"))
_STRENGTHS = frozenset((*WEIGHTS, *_words("confidence prob probability jaccard cosine tom mi")))
_P_VALUE = re.compile(
    r"(^|_)([pqe]_?val(ue)?s?|p_?adj[a-z]*|adj[a-z]*_p|p_(raw|corr\w*)|fdr|fwer|bonf\w*|sig(nif\w*)?)(_|$)"
)
_DISTANCES = frozenset(
    _words("distance distances dist dissimilarity divergence cost costs length km miles latency delay")
)
_ROLES = [
    pair.split("/")
    for pair in _words(
        "source/target sources/targets from/to src/dst src/tgt src/trg src/dest src/target "
        "source/destination "
        "source/dest source/sink origin/destination origin/dest origin/target sender/receiver "
        "sender/recipient "
        "start/end head/tail parent/child ego/alter pre/post presynaptic/postsynaptic regulator/target "
        "tf/target bait/prey citing/cited follower/followee follower/followed row/col row/column "
        "subject/object caller/callee exporter/importer von/nach von/zu quelle/ziel start/ziel "
        "sender/empfanger source/cible origen/destino origem/destino van/naar 源/目标 起点/终点 источник/цель"
    )
]
_SUFFIXES = [pair.split("/") for pair in _words("1/2 a/b i/j u/v x/y 0/1 one/two first/second left/right")]
_NOUNS = frozenset(
    _words(
        "node nodes vertex id name gene protein symbol interactor participant user item person people friend "
        "author actor character member partner neighbor neighbour species entity region roi neuron cell city "
        "country airport station team player paper page word term drug disease company student employee "
        "individual sample col column var v n knoten source target from to"
    )
)
# The words of one group can name the same nodes; those of different groups cannot.
_KINDS = [
    set(group.split())
    for group in [
        "user customer client person member author actor student patient voter senator reviewer player "
        "employee director viewer reader buyer editor developer legislator woman inventor owner",
        "movie film item product book song track game app recipe joke anime video asin isbn restaurant",
        "paper article publication document doc patent post tweet question",
        "order basket invoice session",
        "artist band",
        "word term keyword tag hashtag ingredient skill genre",
        "event meeting course project bill vote club",
        "gene protein tf transcript enzyme",
        "drug compound chemical metabolite",
        "disease phenotype symptom trait",
        "pathway reaction",
        "cell barcode sample site plot",
        "plant host flower",
        "pollinator visitor parasite phage",
    ]
]
_RELATIVES = frozenset(
    _words(
        "friend follower followee following partner neighbor neighbour parent child manager advisor contact "
        "reference cited citing reply other target source coauthor"
    )
)
_GROUPED = r"(?!\d+(\.\d+){3}$)\d{1,3}([.,'’ \xa0\u202f]\d{2,3})*[.,'’ \xa0\u202f]\d{3}"  # not an IP address
_NUMBER = re.compile(rf"[-+−]?((\d+|{_GROUPED})([.,]\d*)?|[.,]\d+)(e[-+]?\d+)? ?%?|[-+]?inf(inity)?", re.I)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether the cell could stand in a column of numbers."""
    return not cell or is_number(cell) or cell.lower() in MISSING or cell.lower() in TRUTH


def key(name: str) -> str:
    """A column's name without case, accents, spaces and punctuation.

    >>> key(" Combined_Score"), key("Empfänger")
    ('combinedscore', 'empfanger')
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name))).casefold()


def tokens(name: str) -> tuple[str, ...]:
    """
    >>> tokens("FromNodeId"), tokens("node1_name")
    (('from', 'node', 'id'), ('node', '1', 'name'))
    """
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", name[:80]))
    return tuple(map(key, re.findall(r"\d+|[^\W\d_]+", spaced)))


def stem(name: str) -> tuple[str, ...]:
    """What is left of a name without its numbering: the same for node1 and node27, or Team A and Team C."""
    return tuple(token for token in tokens(name) if len(token) > 1 and not token.isdigit())


def is_noun(name: str) -> bool:
    """Whether the name is a general word for a node, such as 'Gene A'."""
    parts = stem(name)
    return bool(_NOUNS.intersection(parts or tokens(name)) or key(name).rstrip("abij") in _NOUNS)


def is_total(cell: str) -> bool:
    return (
        re.fullmatch(r"(grand ?|sub)?(totals?|totale|sum|summe|gesamt)\W*", cell, re.IGNORECASE) is not None
    )


def number(cell: str) -> float | None:
    """A cell's value, well enough for guessing."""
    try:
        value = float(TRUTH.get(cell.lower(), cell).replace(",", ".").replace("\xa0", ""))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def meaning(name: str) -> str | None:
    """What a column holds, by its name.

    >>> [meaning(name) for name in ("adj.P.Val", "n_reads_count", "created_time", "layerID", "X", "gene")]
    ['p-value', 'weight', 'time', 'layer', 'row', None]
    """
    parts = set(tokens(name))
    if _P_VALUE.search("_".join(tokens(name))):
        return "p-value"
    if key(name) in ("unnamed0", "index", "edge", "edgeid", "no", "nr", "rowid") or name in ("X", "...1"):
        return "row"
    if "layer" in parts and parts <= {"layer", "id", "name", "source", "target", "from", "to", *"12abij"}:
        return "layer"
    if parts & _TIMES:
        return "time"
    if is_distance(name):
        return "distance"
    for found, signs in (("note", NOT_WEIGHTS | _IDS), ("weight", _STRENGTHS), ("code", _CODES)):
        if parts & signs:
            return found
    return None


def is_distance(name: str) -> bool:
    return not _DISTANCES.isdisjoint(tokens(name)) and {"inverse", "inv"}.isdisjoint(tokens(name))


def are_two_kinds(first: str, second: str) -> bool | None:
    """Whether two columns' names are those of different kinds of node; None if they only might be.

    >>> [are_two_kinds("user_id", other) for other in ("movieId", "friend_id", "other_user", "shelf_id")]
    [True, False, False, None]
    """
    a, b = ({word.removesuffix("s").removesuffix("id") for word in tokens(n)} for n in (first, second))
    kinds = [{i for i, kind in enumerate(_KINDS) if kind & name} for name in (a, b)]
    if all(kinds):
        return kinds[0].isdisjoint(kinds[1])
    related = end_columns([first, second]) or (a | b) & _RELATIVES or (a & b) - {""}
    return None if not related and (any(kinds) or "" in a & b) else False


def are_related(first: str, second: str) -> bool:
    """Whether two columns could name an edge's ends: gene1 and gene2, drug and gene, id and parent."""
    return bool(
        end_columns([first, second]) or are_two_kinds(first, second) or _RELATIVES & {*tokens(second)}
    )


def side_names(first: str, second: str) -> list[str]:
    """
    >>> side_names("userId", "movie_id"), side_names("V1", "V2")
    (['user', 'movie'], ['left', 'right'])
    """
    known = {f"{word}id": word for kind in _KINDS for word in kind}
    names = ["_".join(known.get(word, word) for word in stem(n) if word != "id") for n in (first, second)]
    return names if all(names) and names[0] != names[1] else ["left", "right"]


def role_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns named for an edge's two ends: source and target, FromNodeId and ToNodeId."""
    return min(_pairs(names, _ROLES), default=(None, None))[1]


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """As ``role_columns``, and also names that differ only in a suffix: node1 and node2, u and v."""
    twins = [
        (rank, (i, j))
        for rank, (i, j) in _pairs(names, _SUFFIXES)
        if is_noun(names[i]) or key(names[i]) in ("i", "u") or not any(names[: min(i, j)])
    ]
    return min(_pairs(names, _ROLES) + twins, default=(None, None))[1]


def _pairs(names: Sequence[str], pairs: list[list[str]]) -> list[tuple[tuple[bool, int], tuple[int, int]]]:
    split = [tokens(name) for name in names[:60]]
    present = {token for parts in split for token in parts}
    found = []
    for first, second in pairs:
        if first not in present or second not in present:
            continue
        # Further right, a start and an end are those of a stretch of sequence or of time.
        for i, parts in enumerate(split[:3] if first == "start" else split):
            rest = [part for part in parts if part != first]
            if len(rest) == len(parts) or (NOT_WEIGHTS - {"id", "label", "index"}).intersection(rest):
                continue
            for j, other in enumerate(split):
                if i != j and second in other and _same_thing(rest, [p for p in other if p != second], first):
                    found.append(((parts != ("source",), min(i, j)), (i, j)))
    return found


def _same_thing(rest: list[str], other: list[str], role: str) -> bool:
    # "Regulator" pairs with "Target gene", but "gene 1" not with "cell 2".
    return rest == other or (len(role) > 1 and not (rest and other) and _NOUNS.issuperset(rest + other))


def find(wanted: str, names: Sequence[str]) -> int | None:
    """The one name that the user means: as written, or else without regard to case and spaces."""
    for same in (str, key):
        if len(found := [i for i, name in enumerate(names) if same(name) == same(wanted) != ""]) == 1:
            return found[0]
    return None


def named(names: Sequence[str], vocabulary: Sequence[str]) -> list[int]:
    """The columns whose name is in the vocabulary, the preferred first. A unit in brackets is ignored."""
    keys = [key(re.sub(r"(?<=\w)\s*[(\[].*", "", name[:80])) for name in names]
    return [i for word in vocabulary for i, name in enumerate(keys) if name == word]
