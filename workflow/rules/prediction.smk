# Optional: each runs only where the config has its key.


rule holdout:
    """Fit again without a share of the edges, and score their prediction."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
    output:
        record=kept(FIT / "holdout.json"),
        receipt=jobs.receipt("holdout"),
    log:
        LOGS / "holdout.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("holdout")
    resources:
        **jobs.resources("holdout"),
    params:
        settings=jobs.settings("holdout"),
    shell:
        "lrdpg-job holdout {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule links:
    """List each node's likeliest missing edges by the model alone."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
    output:
        missing_links=kept(FIT / "missing_links.parquet"),
        record=kept(FIT / "missing_links.json"),
        receipt=jobs.receipt("links"),
    log:
        LOGS / "links.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("links")
    resources:
        **jobs.resources("links"),
    params:
        settings=jobs.settings("links"),
    shell:
        "lrdpg-job links {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule predict:
    """Predict each node's missing edges, from the model and the local evidence."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
    output:
        links=kept(FIT / "predicted_links.parquet"),
        record=kept(FIT / "predicted_links.json"),
        receipt=jobs.receipt("predict"),
    log:
        LOGS / "predict.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("predict")
    resources:
        **jobs.resources("predict"),
    params:
        settings=jobs.settings("predict"),
    shell:
        "lrdpg-job predict {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule link_table:
    """List the predicted links by name, for a spreadsheet."""
    input:
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        names=GRAPH / "names.parquet",
        links=FIT / "predicted_links.parquet",
        prediction=FIT / "predicted_links.json",
    output:
        table=kept(FIT / "predicted_links.tsv"),
        record=kept(FIT / "link_table.json"),
        receipt=jobs.receipt("link_table"),
    log:
        LOGS / "link_table.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("link_table")
    resources:
        **jobs.resources("link_table"),
    params:
        settings=jobs.settings("link_table"),
    shell:
        "lrdpg-job link_table {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule pairs:
    """Give the edge probabilities of listed pairs."""
    input:
        pairs=jobs.given("pairs"),
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
    output:
        pairs=kept(FIT / "pairs.parquet"),
        record=kept(FIT / "pairs.json"),
        receipt=jobs.receipt("pairs"),
    log:
        LOGS / "pairs.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("pairs")
    resources:
        **jobs.resources("pairs"),
    params:
        settings=jobs.settings("pairs"),
    shell:
        "lrdpg-job pairs {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule place:
    """Place and cluster new nodes, from their edges to known ones."""
    input:
        new_nodes=jobs.given("new_nodes"),
        new_features=jobs.given("new_features"),
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        features=GRAPH / "features.npz",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
    output:
        new_nodes=kept(RUN / "new_nodes.parquet"),
        record=kept(RUN / "new_nodes.json"),
        receipt=jobs.receipt("place"),
    log:
        LOGS / "place.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("place")
    resources:
        **jobs.resources("place"),
    params:
        settings=jobs.settings("place"),
    shell:
        "lrdpg-job place {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule layers:
    """Fit each layer's own scales to the shared positions."""
    input:
        edges=GRAPH / "edges.parquet",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
    output:
        layers=kept(FIT / "layers.parquet"),
        record=kept(FIT / "layers.json"),
        receipt=jobs.receipt("layers"),
    log:
        LOGS / "layers.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("layers")
    resources:
        **jobs.resources("layers"),
    params:
        settings=jobs.settings("layers"),
    shell:
        "lrdpg-job layers {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"
