"""From a config to Snakemake jobs, and from a job to its stage."""
