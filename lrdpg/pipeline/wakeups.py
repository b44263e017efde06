"""Keep Snakemake's scheduler to one pending wake-up.

In 9.27 every scheduling round starts a timer that causes another round, and every finished job adds one
more such chain. After a few hundred jobs the timers take a core of their own. No option turns them off.
"""

import threading
from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler


def _wake_once(scheduler: Any, delay: float) -> None:
    if (pending := getattr(scheduler, "_lrdpg_timer", None)) is not None:
        pending.cancel()
    scheduler._lrdpg_timer = threading.Timer(delay, scheduler._open_jobs.release)
    # The last timer must not delay the exit.
    scheduler._lrdpg_timer.daemon = True
    scheduler._lrdpg_timer.start()


def limit_wakeups() -> None:
    """Harmless where a later Snakemake has renamed the method."""
    JobScheduler._schedule_reevalutation = _wake_once
