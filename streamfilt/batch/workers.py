"""Where tasks run: a local process pool, or a Dask cluster. Both are an `Executor`."""

import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from ..errors import PipelineError, StreamfiltError
from ..pipeline import machine_limits
from ..pipeline.allocator import keep_heap_compact
from ..pipeline.memory_model import PROCESS, TooLittleMemory

_MOST_ON_WINDOWS = 61
"""Windows waits on 63 handles at most, and the pool needs two of them for itself."""
_DRIVER = 180e6  # bytes for the process that hands out the tasks: as for a run without filters


def pool_size(jobs: int) -> int:
    return min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs


def check_wanted(*_: Any) -> None:
    """End a task whose batch has gone. Dask cannot stop a running task, so each one asks between frames."""
    if "distributed" not in sys.modules:
        return
    try:
        worker = sys.modules["distributed"].get_worker()
    except ValueError:  # a local worker, which is simply killed
        return
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled" or worker.status.name in ("closing", "closed"):
        raise StreamfiltError("The batch was stopped.")


def _start_worker(memory: float) -> None:
    keep_heap_compact()
    if memory < math.inf:
        os.environ[machine_limits.MEMORY_VARIABLE] = f"{math.ceil(memory / 1e6)}M"
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


class Pool:
    """Its workers have equal shares of the memory, so there are fewer of them once a task needs more than that."""

    shrinking = False
    """Whether it waits to be restarted with fewer workers."""

    def __init__(self, jobs: int) -> None:
        self._memory = max(0, machine_limits.memory() - _DRIVER)
        self.jobs = max(1, min(jobs, self._fitting(PROCESS)))
        self.executor: Executor = self._start()

    def _fitting(self, need: float) -> int:
        return int(min(self._memory / need, sys.maxsize))

    def _start(self) -> Executor:
        share, self.shrinking = self._memory / self.jobs, False
        return ProcessPoolExecutor(self.jobs, multiprocessing.get_context("spawn"), _start_worker, (share,))

    @property
    def room(self) -> int:
        """How many tasks to have under way: enough that no worker waits for its next."""
        return 0 if self.shrinking else self.jobs + 1

    def shrink_for(self, error: TooLittleMemory) -> TooLittleMemory | None:
        """Make room for a task that its worker refused. Returns the error that stands if no share is enough."""
        if error.need > self._memory:
            return TooLittleMemory(error.job, error.need, self._memory)
        self.jobs, self.shrinking = min(self.jobs, self._fitting(error.need)), True
        return None

    def check(self) -> None:
        """Raise if no task can be run any more."""

    def restart(self) -> None:
        """Replace a pool that is to shrink, or that a crashed worker has broken."""
        self.close()
        self.executor = self._start()

    def close(self) -> None:
        """End at once. What a worker was writing has no name yet, and the next batch clears it away."""
        for process in list((getattr(self.executor, "_processes", None) or {}).values()):
            process.kill()
        self.executor.shutdown(cancel_futures=True)


class Cluster(Pool):
    """Dask's scheduler runs a task again if its worker dies."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise PipelineError('--scheduler needs Dask. Install the extra: pip install ".[dask]"') from None
        for name in ("distributed", "distributed.client"):  # they log a lost connection with a traceback
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._address = address
        try:
            self._client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise StreamfiltError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Start one with `dask scheduler`."
            ) from None
        self.executor = self._client.get_executor(pure=False)

    @property
    def room(self) -> int:
        try:
            return max(16, 2 * sum(self._client.nthreads().values()))
        except Exception:  # which kind depends on how far the client has got with closing
            raise self._lost() from None

    def shrink_for(self, error: TooLittleMemory) -> TooLittleMemory | None:
        return error

    def check(self) -> None:
        if self._client.status != "running":
            raise self._lost()

    def _lost(self) -> StreamfiltError:
        return StreamfiltError(
            f"The Dask scheduler at {self._address} has gone. What is finished is kept: "
            "start the scheduler and its workers, and run the batch again."
        )

    def close(self) -> None:
        self._client.close()
