# Optional: what the user says of the nodes, and what the terms say of the clusters.


rule names:
    """Read the names that are shown in place of the ids."""
    input:
        table=jobs.given("display_names"),
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
    output:
        names=kept(GRAPH / "names.parquet"),
        record=kept(GRAPH / "names.json"),
        receipt=jobs.receipt("names"),
    log:
        LOGS / "names.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("names")
    resources:
        **jobs.resources("names"),
    params:
        settings=jobs.settings("names"),
    shell:
        "lrdpg-job names {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule known:
    """Read the groups of the nodes that are known."""
    input:
        table=jobs.given("known"),
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        names=GRAPH / "names.parquet",
    output:
        known=kept(GRAPH / "known.parquet"),
        record=kept(GRAPH / "known.json"),
        receipt=jobs.receipt("known"),
    log:
        LOGS / "known.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("known")
    resources:
        **jobs.resources("known"),
    params:
        settings=jobs.settings("known"),
    shell:
        "lrdpg-job known {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule annotations:
    """Read the nodes' terms, and match them to the nodes."""
    input:
        table=jobs.given("annotations"),
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        names=GRAPH / "names.parquet",
    output:
        annotations=kept(GRAPH / "annotations.parquet"),
        record=kept(GRAPH / "annotations.json"),
        receipt=jobs.receipt("annotations"),
    log:
        LOGS / "annotations.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("annotations")
    resources:
        **jobs.resources("annotations"),
    params:
        settings=jobs.settings("annotations"),
    shell:
        "lrdpg-job annotations {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule enrich:
    """Test every cluster for every term."""
    input:
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        names=GRAPH / "names.parquet",
        annotations=GRAPH / "annotations.parquet",
        clusters=RUN / "clusters.parquet",
        model=RUN / "model.json",
    output:
        table=kept(RUN / "enrichment.tsv"),
        levels=kept(RUN / "enrichment.parquet"),
        record=kept(RUN / "enrichment.json"),
        receipt=jobs.receipt("enrich"),
    log:
        LOGS / "enrich.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("enrich")
    resources:
        **jobs.resources("enrich"),
    params:
        settings=jobs.settings("enrich"),
    shell:
        "lrdpg-job enrich {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"
