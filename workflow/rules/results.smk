# What the clusters are, and how good.


rule score:
    """Score the clusters, against the labels if there are any."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        features=GRAPH / "features.npz",
        known=GRAPH / "known.parquet",
        nodes=GRAPH / "nodes.parquet",
        labels=GRAPH / "labels.json",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
        holdout=FIT / "holdout.json",
    output:
        record=kept(RUN / "scores.json"),
        receipt=jobs.receipt("score"),
    log:
        LOGS / "score.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("score")
    resources:
        **jobs.resources("score"),
    params:
        settings=jobs.settings("score"),
    shell:
        "lrdpg-job score {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule tables:
    """List the nodes and the clusters, for a spreadsheet."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        features=GRAPH / "features.npz",
        known=GRAPH / "known.parquet",
        nodes=GRAPH / "nodes.parquet",
        labels=GRAPH / "labels.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
        names=GRAPH / "names.parquet",
        terms=RUN / "enrichment.parquet",
    output:
        nodes=kept(RUN / "clusters.tsv"),
        clusters=kept(RUN / "cluster_table.tsv"),
        record=kept(RUN / "tables.json"),
        receipt=jobs.receipt("tables"),
    log:
        LOGS / "tables.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("tables")
    resources:
        **jobs.resources("tables"),
    params:
        settings=jobs.settings("tables"),
    shell:
        "lrdpg-job tables {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule plot:
    """Draw the plots of the report, as SVG files."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        features=GRAPH / "features.npz",
        known=GRAPH / "known.parquet",
        nodes=GRAPH / "nodes.parquet",
        labels=GRAPH / "labels.json",
        spectrum=FIT / "spectrum.parquet",
        eigenvalues=FIT / "spectrum.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
        names=GRAPH / "names.parquet",
        terms=RUN / "enrichment.parquet",
        links=FIT / "predicted_links.parquet",
        prediction=FIT / "predicted_links.json",
    output:
        images=[kept(RUN / f"plots/{name}.svg", shown_as_plot(name)) for name in PLOTS],
        page=kept(RUN / "plots/page.json"),
        record=kept(RUN / "plots.json"),
        receipt=jobs.receipt("plot"),
    log:
        LOGS / "plot.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("plot")
    resources:
        **jobs.resources("plot"),
    params:
        settings=jobs.settings("plot"),
    shell:
        "lrdpg-job plot {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"
