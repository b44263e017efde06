"""What each stage stores, where, and what it is made from."""

from dataclasses import dataclass

from lrdpg.readers.options import (
    ANNOTATION_OPTIONS,
    FEATURE_OPTIONS,
    GRAPH_OPTIONS,
    KNOWN_OPTIONS,
    LABEL_OPTIONS,
    NAME_OPTIONS,
)


@dataclass(frozen=True)
class Stage:
    """A stage has a rule and a function of the same name. One of a dataset has a subcommand too.

    Attributes
    ----------
    module
        Where in `lrdpg.pipeline.stages` its function lies. A job imports and digests only that.
    level
        The folder it writes to: ``graph``, ``method``, ``fit`` (a method with one d and seed) or ``run``
        (a fit with one k). The last three differ only in a sweep. ``all`` serves all datasets at once.
    record
        The JSON file that holds what its body returns, with the warnings and the provenance so far.
    files
        Its other outputs.
    needs
        The stages whose outputs it reads. Those that are switched off are left out.
    settings, paths
        The config keys that it uses. Only these rerun it; a path counts by its file's checksum. A mapping
        that stands in place of a path is a setting.
    enabled_by
        For an optional stage, the config keys, or ``key:member`` of a list, of which any switches it on.
    costly
        Whether Snakemake's between-workflow cache may hold it.
    """

    name: str
    summary: str
    module: str
    level: str
    record: str
    files: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    settings: tuple[str, ...] = ()
    paths: tuple[str, ...] = ()
    enabled_by: tuple[str, ...] = ()
    needs_likelihood: bool = False
    costly: bool = False

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*self.files, self.record)


PLOTS = {
    "network": "Network",
    "positions": "Positions",
    "positions_by_label": "Positions by label",
    "confusion": "Confusion table",
    "spectrum": "Spectrum",
    "blocks": "Block densities",
    "calibration": "Calibration",
}
"""The images of the plot stage, with their titles."""

_STAGES = (
    Stage(
        "ingest",
        "Read a graph file and store it as a simple graph.",
        "ingest",
        level="graph",
        record="ingest.json",
        files=("edges.parquet", "negative_edges.parquet", "neighbours.parquet", "ids.parquet", "network.bin"),
        settings=("builtin", "simulate", "mean_of", "on_one_scale", "trials", *GRAPH_OPTIONS),
        paths=("path", "layers"),
    ),
    Stage(
        "label",
        "Attach known labels to the nodes.",
        "label",
        level="graph",
        record="labels.json",
        files=("nodes.parquet",),
        needs=("ingest",),
        settings=("label_attribute", *LABEL_OPTIONS),
        paths=("labels",),
    ),
    Stage(
        "features",
        "Read the nodes' features, and match them to the nodes.",
        "features",
        level="graph",
        record="features.json",
        files=("features.npz",),
        needs=("ingest",),
        settings=(*FEATURE_OPTIONS, "label_attribute", *LABEL_OPTIONS),
        paths=("features", "labels"),
        enabled_by=("features", "features_attributes"),
        costly=True,
    ),
    Stage(
        "names",
        "Read the names that are shown in place of the ids.",
        "members",
        level="graph",
        record="names.json",
        files=("names.parquet",),
        needs=("ingest",),
        settings=("display_names_attribute", *NAME_OPTIONS),
        paths=("display_names",),
        enabled_by=("display_names", "display_names_attribute"),
    ),
    Stage(
        "known",
        "Read the groups of the nodes that are known.",
        "members",
        level="graph",
        record="known.json",
        files=("known.parquet",),
        needs=("ingest", "names"),
        settings=tuple(KNOWN_OPTIONS),
        paths=("known",),
        enabled_by=("known",),
    ),
    Stage(
        "annotations",
        "Read the nodes' terms, and match them to the nodes.",
        "members",
        level="graph",
        record="annotations.json",
        files=("annotations.parquet",),
        needs=("ingest", "names"),
        settings=tuple(ANNOTATION_OPTIONS),
        paths=("annotations",),
        enabled_by=("annotations",),
    ),
    Stage(
        "center",
        "Find the density and the intercept mu.",
        "center",
        level="method",
        record="center.json",
        needs=("ingest",),
        settings=("method",),
    ),
    Stage(
        "decompose",
        "Compute the leading eigenvectors.",
        "embed",
        level="fit",
        record="spectrum.json",
        files=("spectrum.parquet",),
        needs=("ingest", "center"),
        settings=("method", "d", "k", "seed", "structure"),
        costly=True,
    ),
    Stage(
        "scale",
        "Scale the eigenvectors into positions by logistic regression.",
        "embed",
        level="fit",
        record="fit.json",
        files=("positions.parquet", "offsets.parquet"),
        needs=("ingest", "center", "decompose"),
        settings=("method", "seed", "regression", "structure"),
        costly=True,
    ),
    Stage(
        "cluster",
        "Partition the nodes.",
        "cluster",
        level="run",
        record="model.json",
        files=(
            "clusters.parquet",
            "levels.parquet",
            "memberships.parquet",
            "top_memberships.parquet",
            "feature_rule.npz",
        ),
        needs=("ingest", "features", "known", "decompose", "scale"),
        settings=("method", "k", "seed", "structure", "level", "min_size", "max_size"),
        costly=True,
    ),
    Stage(
        "holdout",
        "Fit again without a share of the edges, and score their prediction.",
        "predict",
        level="fit",
        record="holdout.json",
        needs=("ingest",),
        settings=("method", "d", "k", "seed", "regression", "structure", "holdout"),
        enabled_by=("holdout",),
        needs_likelihood=True,
        costly=True,
    ),
    Stage(
        "score",
        "Score the clusters, against the labels if there are any.",
        "score",
        level="run",
        record="scores.json",
        needs=("ingest", "label", "features", "known", "cluster", "holdout"),
    ),
    Stage(
        "enrich",
        "Test every cluster for every term.",
        "enrich",
        level="run",
        record="enrichment.json",
        files=("enrichment.tsv", "enrichment.parquet"),
        needs=("ingest", "names", "annotations", "cluster"),
        enabled_by=("annotations",),
    ),
    Stage(
        "tables",
        "List the nodes and the clusters, for a spreadsheet.",
        "tables",
        level="run",
        record="tables.json",
        files=("clusters.tsv", "cluster_table.tsv"),
        needs=("ingest", "label", "features", "names", "known", "scale", "cluster", "enrich"),
    ),
    Stage(
        "links",
        "List each node's likeliest missing edges by the model alone.",
        "predict",
        level="fit",
        record="missing_links.json",
        files=("missing_links.parquet",),
        needs=("ingest", "scale"),
        settings=("missing_links",),
        enabled_by=("missing_links",),
        needs_likelihood=True,
        costly=True,
    ),
    Stage(
        "predict",
        "Predict each node's missing edges, from the model and the local evidence.",
        "predicted_links",
        level="fit",
        record="predicted_links.json",
        files=("predicted_links.parquet",),
        needs=("ingest", "scale"),
        settings=("method", "d", "seed", "regression", "structure", "predict_links"),
        enabled_by=("predict_links",),
        needs_likelihood=True,
        costly=True,
    ),
    Stage(
        "link_table",
        "List the predicted links by name, for a spreadsheet.",
        "link_table",
        level="fit",
        record="link_table.json",
        files=("predicted_links.tsv",),
        needs=("ingest", "names", "predict"),
        enabled_by=("predict_links",),
        needs_likelihood=True,
    ),
    Stage(
        "pairs",
        "Give the edge probabilities of listed pairs.",
        "predict",
        level="fit",
        record="pairs.json",
        files=("pairs.parquet",),
        needs=("ingest", "scale"),
        paths=("pairs",),
        enabled_by=("pairs",),
        needs_likelihood=True,
    ),
    Stage(
        "place",
        "Place and cluster new nodes, from their edges to known ones.",
        "place",
        level="run",
        record="new_nodes.json",
        files=("new_nodes.parquet",),
        needs=("ingest", "features", "scale", "cluster"),
        paths=("new_nodes", "new_features"),
        enabled_by=("new_nodes", "new_features"),
        needs_likelihood=True,
    ),
    Stage(
        "layers",
        "Fit each layer's own scales to the shared positions.",
        "predict",
        level="fit",
        record="layers.json",
        files=("layers.parquet",),
        needs=("ingest", "scale"),
        settings=("seed", "regression"),
        enabled_by=("layers", "layer_column"),
        needs_likelihood=True,
    ),
    Stage(
        "csv",
        "Export positions and clusters for a spreadsheet.",
        "export",
        level="run",
        record="csv.json",
        files=("nodes.csv",),
        needs=("ingest", "label", "names", "known", "scale", "cluster", "enrich"),
        enabled_by=("export:csv",),
    ),
    Stage(
        "graphml",
        "Export the graph with positions and clusters, for Gephi and Cytoscape.",
        "export",
        level="run",
        record="graphml.json",
        files=("graph.graphml",),
        needs=("ingest", "label", "names", "known", "scale", "cluster", "enrich"),
        enabled_by=("export:graphml",),
    ),
    Stage(
        "plot",
        "Draw the plots of the report, as SVG files.",
        "plot",
        level="run",
        record="plots.json",
        files=(*(f"plots/{name}.svg" for name in PLOTS), "plots/page.json"),
        needs=(
            "ingest",
            "label",
            "features",
            "names",
            "known",
            "decompose",
            "scale",
            "cluster",
            "enrich",
            "predict",
        ),
    ),
)

STATE = ".lrdpg"
"""The folder in an outdir for all that is ours and no result."""

COMPARISON_TABLES = ("graphs", "nodes", "cluster_pairs", "modules", "contrasts", "cluster_contrasts")
_COMPARED = tuple(f"{table}.{kind}" for table in COMPARISON_TABLES for kind in ("parquet", "tsv"))
_COLLECTED = tuple(f"collected/{table}.parquet" for table in ("positions", "clusters", "scores"))
_JOINT_STAGES = (
    Stage("compare_pool", "", "compare", "all", "pool.json", ("pool.parquet",)),
    Stage("compare_project", "", "compare", "all", "profiles.json", ("profiles.parquet",)),
    Stage("compare_groups", "", "compare", "all", "test.json", _COMPARED),
    Stage("compare_pair", "", "compare", "all", "test.json", _COMPARED),
    Stage("summary", "", "summary", "all", f"{STATE}/summary.json", ("summary.parquet", "summary.tsv")),
    Stage("collect", "", "summary", "all", f"{STATE}/collect.json", _COLLECTED),
    Stage("report", "", "report", "all", f"{STATE}/report.json", ("report.html",)),
)

JOINT_STAGES = {stage.name: stage for stage in _JOINT_STAGES}
STAGES = {stage.name: stage for stage in _STAGES}
STAGE_OF_FILE = {file: stage for stage in _STAGES for file in stage.outputs}
