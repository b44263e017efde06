executor: slurm
jobs: 100
retries: 2        # each retry doubles a job's memory and time
latency-wait: 60  # shared file systems show new files late
keep-going: true
rerun-incomplete: true
scheduler: greedy
# No file is ever half written. Without this, Snakemake deletes the earlier files that a failed job has put back.
keep-incomplete: true
