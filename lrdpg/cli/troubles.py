"""Pick from Snakemake's log the faults that the summary does not list."""

import re
from pathlib import Path

from lrdpg.store.layout import STAGES

_MOST_LAST_WORDS = 12
_RESOURCES = {"mem|oom": "mem_mb=MEGABYTES", "time": "runtime=MINUTES"}
_REFUSED = (
    "Name an account and a partition that you may use, with `-- --default-resources slurm_account=NAME "
    "slurm_partition=NAME`, or ask for less, with --cores or `-- --set-resources RULE:mem_mb=N`."
)
_JOB_ERROR = re.compile(r"^lrdpg: error in (\w+)(?: \(log: .*?\))?: (.*)", re.MULTILINE)
_REFUSAL = re.compile(r"SLURM sbatch failed.*?The error message was '(.*?)'\.\n", re.DOTALL)
_FAILED = re.compile(
    r"^Error in (?:rule (\w+)|group \S+):\n.*SLURM-job '(\S+)' failed.*?status is: '(\w+)'", re.M
)
_JOB_LOG = re.compile(r"submitted with SLURM jobid (\S+) \(log: (.*)\)\.$", re.MULTILINE)
_KILLED = re.compile(r"(?:slurmstepd|srun)\S*: .*(?:oom.kill|out.of.memory|memory limit|time limit).*", re.I)


def unlisted_errors(log: str, listed: str) -> list[str]:
    """The errors of jobs that are not among the ``listed`` ones of the summary."""
    errors = ((rule, " ".join(text.split())) for rule, text in _JOB_ERROR.findall(log) if rule != "check")
    unlisted = (f"{rule} failed: {text}" for rule, text in errors if rule not in STAGES or text not in listed)
    return list(dict.fromkeys(unlisted))


def scheduler_errors(log: str, workdir: Path) -> list[str]:
    """SLURM's own words, each with its remedy."""
    refusals = dict.fromkeys(" ".join(words.split()) for words in _REFUSAL.findall(log))
    errors = [f"SLURM refused a job: {words}\n{_REFUSED}" for words in refusals]
    job_logs = {job: workdir / path for job, path in _JOB_LOG.findall(log)}
    stopped = {}
    for rule, job, state in _FAILED.findall(log):
        path = job_logs.get(job)
        killed = _KILLED.findall(path.read_text(errors="replace")) if path and path.is_file() else []
        # A plain failure is the job's own, which the summary explains.
        if killed or state != "FAILED":
            words = " ".join([f"{state}.", *killed[:1]])
            wanted = [amount for sign, amount in _RESOURCES.items() if re.search(sign, words, re.IGNORECASE)]
            more = f"Ask for more, with `-- --set-resources {rule or 'RULE'}:{wanted[0]}`." if wanted else ""
            stopped[rule, more] = f"SLURM stopped job {job}: {words}\n{more or 'Run again.'}"
    return errors + list(stopped.values())


def last_words(log: str) -> str:
    """The end of the log, from its last error on."""
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith("Using profile")]
    starts = [i for i, line in enumerate(lines) if re.match(r"\w+(Error|Exception)\b|snakemake: error", line)]
    return "\n".join(lines[starts[-1] if starts else 0 :][-_MOST_LAST_WORDS:])
