"""Pick from Snakemake's log the faults that the summary does not list."""

import re
from pathlib import Path

from lrdpg.store.layout import STAGES

_MOST_LAST_WORDS = 12
_MORE = "Ask for more, for instance with `-- --set-resources {rule}:{amount}`."
_REFUSED = (
    "Name an account and a partition that you may use, with `-- --default-resources slurm_account=NAME "
    "slurm_partition=NAME`, or ask for less, with --cores or `-- --set-resources RULE:mem_mb=N`."
)
_JOB_ERROR = re.compile(r"^lrdpg: error in (\w+)(?: \(log: .*?\))?: (.*)", re.MULTILINE)
_REFUSAL = re.compile(r"SLURM sbatch failed.*?The error message was '(.*?)'\.\n", re.DOTALL)
_ENDED = re.compile(r"SLURM status is: '(\w+)'")
_JOB_LOG = re.compile(r"submitted with SLURM jobid \S+ \(log: (.*)\)\.$", re.MULTILINE)
_KILLED = re.compile(r"(?:slurmstepd|srun)\S*: .*(?:oom.kill|out.of.memory|memory limit|time limit).*", re.I)
_FAILED_RULE = re.compile(r"^ *(?:Error in )rule (\w+):", re.MULTILINE)


def unlisted_errors(log: str, listed: str) -> list[str]:
    """The errors of jobs that are not among the ``listed`` ones of the summary."""
    errors = ((rule, " ".join(text.split())) for rule, text in _JOB_ERROR.findall(log) if rule != "check")
    unlisted = (f"{rule} failed: {text}" for rule, text in errors if rule not in STAGES or text not in listed)
    return list(dict.fromkeys(unlisted))


def scheduler_errors(log: str, workdir: Path) -> list[str]:
    """SLURM's own words, each with its remedy."""
    refusals = dict.fromkeys(" ".join(words.split()) for words in _REFUSAL.findall(log))
    errors = [f"SLURM refused a job: {words}\n{_REFUSED}" for words in refusals]
    said = [f"its state is {state}" for state in _ENDED.findall(log) if state != "FAILED"]
    for path in (workdir / name for name in _JOB_LOG.findall(log)):
        # The log of a job that has ended well is gone.
        said += _KILLED.findall(path.read_text(errors="replace")) if path.is_file() else []
    rule = next(iter(_FAILED_RULE.findall(log)), "RULE")
    by_remedy = {}
    for words in said:
        amount = "runtime=MINUTES" if "time" in words.lower() else "mem_mb=MEGABYTES"
        is_limit = re.search("time|mem|oom", words, re.IGNORECASE)
        by_remedy[_MORE.format(rule=rule, amount=amount) if is_limit else "Run again."] = words
    return errors + [f"SLURM stopped a job: {words}\n{remedy}" for remedy, words in by_remedy.items()]


def last_words(log: str) -> str:
    """The end of the log, from its last error on."""
    lines = [line for line in log.splitlines() if line.strip() and not line.startswith("Using profile")]
    starts = [i for i, line in enumerate(lines) if re.match(r"\w+(Error|Exception)\b|snakemake: error", line)]
    return "\n".join(lines[starts[-1] if starts else 0 :][-_MOST_LAST_WORDS:])
