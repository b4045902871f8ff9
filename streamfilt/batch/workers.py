"""Where tasks run: a local process pool, or a Dask cluster. Both are an `Executor`."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from ..errors import PipelineError, StreamfiltError


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


class Pool:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self.executor: Executor = self._start()

    def _start(self) -> Executor:
        return ProcessPoolExecutor(self._jobs, multiprocessing.get_context("spawn"), _start_worker)

    @property
    def room(self) -> int:
        """How many tasks to have under way: enough that no worker waits for its next."""
        return self._jobs + 1

    def restart(self) -> None:
        """Replace a pool that a crashed worker has broken."""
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
        try:
            self._client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise StreamfiltError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Start one with `dask scheduler`."
            ) from None
        self.executor = self._client.get_executor(pure=False)

    @property
    def room(self) -> int:
        return max(16, 2 * sum(self._client.nthreads().values()))

    def close(self) -> None:
        self._client.close()
