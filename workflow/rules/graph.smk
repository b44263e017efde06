# Reading: once for each dataset, whatever the methods.


rule ingest:
    """Read a graph file and store it as a simple graph."""
    input:
        path=jobs.given("path"),
        layers=jobs.given("layers"),
        pooled_graphs=jobs.pooled_graphs,
    output:
        edges=kept(GRAPH / "edges.parquet"),
        negative=kept(GRAPH / "negative_edges.parquet"),
        neighbours=kept(GRAPH / "neighbours.parquet"),
        ids=kept(GRAPH / "ids.parquet"),
        network=kept(GRAPH / "network.bin"),
        record=kept(GRAPH / "ingest.json"),
        receipt=jobs.receipt("ingest"),
    log:
        LOGS / "ingest.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("ingest")
    resources:
        **jobs.resources("ingest"),
    params:
        settings=jobs.settings("ingest"),
    shell:
        "lrdpg-job ingest {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule label:
    """Attach known labels to the nodes."""
    input:
        labels=jobs.given("labels"),
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
    output:
        nodes=kept(GRAPH / "nodes.parquet"),
        record=kept(GRAPH / "labels.json"),
        receipt=jobs.receipt("label"),
    log:
        LOGS / "label.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("label")
    resources:
        **jobs.resources("label"),
    params:
        settings=jobs.settings("label"),
    shell:
        "lrdpg-job label {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule features:
    """Read the nodes' features, and match them to the nodes."""
    input:
        table=jobs.given("features"),
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
    output:
        features=kept(GRAPH / "features.npz"),
        record=kept(GRAPH / "features.json"),
        receipt=jobs.receipt("features"),
    log:
        LOGS / "features.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("features")
    resources:
        **jobs.resources("features"),
    params:
        settings=jobs.settings("features"),
    shell:
        "lrdpg-job features {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"
