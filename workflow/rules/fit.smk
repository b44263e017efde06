# The fit. Labels never reach these rules.


rule center:
    """Find the density and the intercept mu."""
    input:
        graph=GRAPH / "ingest.json",
    output:
        record=kept(METHOD / "center.json"),
        receipt=jobs.receipt("center"),
    log:
        LOGS / "center.log",
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("center")
    resources:
        **jobs.resources("center"),
    params:
        settings=jobs.settings("center"),
    shell:
        "lrdpg-job center {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule decompose:
    """Compute the leading eigenvectors."""
    input:
        edges=GRAPH / "edges.parquet",
        network=GRAPH / "network.bin",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        centering=METHOD / "center.json",
    output:
        spectrum=kept(FIT / "spectrum.parquet"),
        record=kept(FIT / "spectrum.json"),
        receipt=jobs.receipt("decompose"),
    log:
        LOGS / "decompose.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("decompose")
    resources:
        **jobs.resources("decompose"),
    params:
        settings=jobs.settings("decompose"),
    shell:
        "lrdpg-job decompose {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule scale:
    """Scale the eigenvectors into positions by logistic regression."""
    input:
        edges=GRAPH / "edges.parquet",
        network=GRAPH / "network.bin",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        centering=METHOD / "center.json",
        spectrum=FIT / "spectrum.parquet",
        eigenvalues=FIT / "spectrum.json",
    output:
        positions=kept(FIT / "positions.parquet"),
        offsets=kept(FIT / "offsets.parquet"),
        record=kept(FIT / "fit.json"),
        receipt=jobs.receipt("scale"),
    log:
        LOGS / "scale.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("scale")
    resources:
        **jobs.resources("scale"),
    params:
        settings=jobs.settings("scale"),
    shell:
        "lrdpg-job scale {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"


rule cluster:
    """Partition the nodes."""
    input:
        edges=GRAPH / "edges.parquet",
        network=GRAPH / "network.bin",
        ids=GRAPH / "ids.parquet",
        graph=GRAPH / "ingest.json",
        features=GRAPH / "features.npz",
        known=GRAPH / "known.parquet",
        spectrum=FIT / "spectrum.parquet",
        eigenvalues=FIT / "spectrum.json",
        positions=FIT / "positions.parquet",
        offsets=FIT / "offsets.parquet",
        fit=FIT / "fit.json",
    output:
        clusters=kept(RUN / "clusters.parquet"),
        levels=kept(RUN / "levels.parquet"),
        memberships=kept(RUN / "memberships.parquet"),
        top_memberships=kept(RUN / "top_memberships.parquet"),
        feature_rule=kept(RUN / "feature_rule.npz"),
        record=kept(RUN / "model.json"),
        receipt=jobs.receipt("cluster"),
    log:
        LOGS / "cluster.log",
    cache: jobs.cache
    group:
        jobs.group
    conda:
        ENVIRONMENT
    threads: jobs.threads("cluster")
    resources:
        **jobs.resources("cluster"),
    params:
        settings=jobs.settings("cluster"),
    shell:
        "lrdpg-job cluster {params.settings:q} {wildcards.dataset:q} {wildcards.folder:q}"
        " --receipt {output.receipt:q} --threads {threads} --log {log:q}"
