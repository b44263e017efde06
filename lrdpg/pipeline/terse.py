"""Snakemake's command line without its running commentary. The job counts, progress and errors stay."""

import logging
import re

from snakemake.cli import main
from snakemake.logging import logger

# A failed job prints its own message, and the summary repeats it.
_COMMENTARY = re.compile(
    r"Assuming unrestricted|Building DAG|Complete log|Conda environments: ignored|Elapsed time"
    r"|Execute \d+ jobs|Finished jobid|Provided |Removing output files|Rules claiming|Select jobs"
    r"|Using shell|Exiting because a job|RuleException:\nCalledProcessError|Job failed, going on"
    r"|WorkflowError:\nAt least one job"
)


def _is_news(record: logging.LogRecord) -> bool:
    return not _COMMENTARY.match(str(record.msg))


if __name__ == "__main__":
    logger.addFilter(_is_news)
    main()
