# Optional: each runs only where the config's `export` names it.


rule csv:
    """Export positions and clusters for a spreadsheet."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        nodes=GRAPH / "nodes.parquet",
        labels=GRAPH / "labels.json",
        names=GRAPH / "names.parquet",
        known=GRAPH / "known.parquet",
        terms=RUN / "enrichment.parquet",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
    output:
        table=kept(RUN / "nodes.csv"),
        record=kept(RUN / "csv.json"),
        receipt=jobs.receipt("csv"),
    log:
        LOGS / "csv.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("csv")
    resources:
        **jobs.resources("csv"),
    params:
        settings=jobs.settings("csv"),
    shell:
        "lrdpg-job csv {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule graphml:
    """Export the graph with positions and clusters, for Gephi and Cytoscape."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        nodes=GRAPH / "nodes.parquet",
        labels=GRAPH / "labels.json",
        names=GRAPH / "names.parquet",
        known=GRAPH / "known.parquet",
        terms=RUN / "enrichment.parquet",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
    output:
        graphml=kept(RUN / "graph.graphml"),
        record=kept(RUN / "graphml.json"),
        receipt=jobs.receipt("graphml"),
    log:
        LOGS / "graphml.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("graphml")
    resources:
        **jobs.resources("graphml"),
    params:
        settings=jobs.settings("graphml"),
    shell:
        "lrdpg-job graphml {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"
