"""What long work needs: a progress bar, and workers on this machine or on a cluster."""

import logging
import os
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar

from threadpoolctl import ThreadpoolController, threadpool_limits

from strainkit._types import Progress
from strainkit.errors import InputError, quietly
from strainkit.settings import is_blank

Result = TypeVar("Result")
CONNECT_SECONDS, LOST_SECONDS, BAR_AFTER_SECONDS = 10, 30, 2
BAR = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"


@contextmanager
def progress_bar(instead: Progress | None = None) -> Iterator[Progress]:
    """A bar in a terminal or a notebook, once work has taken two seconds; or the caller's own report `instead`."""
    if instead:
        yield instead
        return
    show_at, bar = time.monotonic() + BAR_AFTER_SECONDS, None

    def progress(task: str, fraction: float) -> None:
        nonlocal bar
        # Made late: in a notebook even an unseen bar is a widget, and thousands of them choke the output.
        if bar is None and time.monotonic() > show_at:
            with warnings.catch_warnings(action="ignore"):
                from tqdm.auto import tqdm
            bar = tqdm(
                desc=task, total=1.0, initial=fraction, bar_format=BAR, leave=False, disable=None, miniters=0
            )
        if bar is not None:
            bar.set_description_str(task, refresh=False)
            bar.update(fraction - bar.n)

    try:
        yield progress
    finally:
        if bar is not None:
            bar.update(1 - bar.n)  # a notebook keeps a bar that ends short, and turns it red
            bar.close()


def no_progress(task: str, fraction: float) -> None:
    """For work whose progress its caller reports."""


def worker_count(workers: int | None) -> int:
    """As asked; else OMP_NUM_THREADS, which schedulers set; else every core that this process may use."""
    from joblib import cpu_count  # unlike os.cpu_count, it knows a container's quota

    if workers is None:
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return max(int(limit), 1) if limit.isdecimal() else cpu_count()
    if workers < 1:
        raise InputError(f"`workers` must be 1 or more; got {workers}.")
    return workers


def hold_blas_to_cores() -> None:
    """OpenBLAS ignores a container's quota of CPU, and its threads then spend their time waiting for each other."""
    from joblib import cpu_count

    for pool in ThreadpoolController().select(user_api="blas").lib_controllers:
        pool.set_num_threads(min(pool.num_threads, cpu_count()))


def run_all(
    tasks: Sequence[Callable[[], Result]],
    label: str,
    workers: int | None,
    executor: Executor | None,
    progress: Progress | None,
) -> list[Result]:
    """The results of independent tasks, from `executor` or else from `workers` local processes."""
    if executor is None and worker_count(workers) > 1 and len(tasks) > 1:
        # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in the user's script.
        from joblib.externals.loky import get_reusable_executor

        executor = get_reusable_executor(worker_count(workers), timeout=30)
    alone = [partial(_alone, task) for task in tasks]
    results: list[Result] = []
    with progress_bar(progress) as report:
        report(label, 0.0)

        def tell() -> None:  # which is also where a user's Stop takes effect
            report(label, min(len(results), len(tasks) - 1) / len(tasks))

        for result in in_order(executor, alone, tell) if executor else (task() for task in alone):
            results.append(result)
            tell()
    return results


def in_order(
    executor: Executor, tasks: Sequence[Callable[[], Result]], meanwhile: Callable[[], None] = lambda: None
) -> Iterator[Result]:
    """The tasks' results. A worker or scheduler that is lost gives an `InputError`, never an endless wait."""
    futures, heard = [], time.monotonic()
    try:
        futures = [executor.submit(task) for task in tasks]
        for future in futures:
            while wait([future], timeout=0.5).not_done:
                meanwhile()
                if _has_workers(executor):
                    heard = time.monotonic()
                elif time.monotonic() > heard + LOST_SECONDS:
                    raise InputError("The cluster's scheduler, or its last worker, has stopped answering.")
            yield future.result()
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise InputError(
                "A worker was killed, perhaps for want of memory. Try fewer `workers`, or a smaller `tile_stations`."
            ) from None
        if isinstance(error, CancelledError) or not (isinstance(error, InputError) or _has_workers(executor)):
            raise InputError("The cluster's scheduler has stopped answering.") from None
        raise
    finally:
        for future in futures:
            with suppress(Exception):  # a lost scheduler cannot be told
                future.cancel()


@contextmanager
def cluster(scheduler: str | None) -> Iterator[Executor | None]:
    """Connect to a Dask cluster, for the length of a `with` block. This needs the extra `dask`.

    Parameters
    ----------
    scheduler : str or None
        The address of the scheduler, such as "tcp://host:8786". With None, the work stays on this machine.

    Yields
    ------
    concurrent.futures.Executor or None
        What to pass as `executor=` to `fit`, `cross_validate`, `sweep`, `tune` or `kostrov`.

    Examples
    --------
    >>> import strainkit as sk
    >>> velocities = sk.datasets.load("anatolia-synthetic")
    >>> scheduler = None  # or the address that `dask scheduler` prints
    >>> with sk.cluster(scheduler) as executor:
    ...     field = sk.Abic().fit(velocities, executor=executor)
    """
    if is_blank(scheduler):
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A `scheduler` needs Dask: install strainkit with its extra `dask`.") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}.") from None
    with _silenced("distributed.client"), client:  # which logs a traceback when its scheduler is lost
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler at {scheduler} has no workers. Start `dask worker`.") from None
        yield client.get_executor(pure=False)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _has_workers(executor: Executor) -> bool:
    """Only a Dask cluster can lose them without a word."""
    if (client := getattr(executor, "_client", None)) is None:
        return True
    try:
        return client.status == "running" and bool(client.sync(client.scheduler.ncores, callback_timeout=5))
    except Exception:
        return False


def _alone(task: Callable[[], Result]) -> Result:
    """On one thread, so that workers do not crowd each other and rounding is the same wherever a task runs."""
    with threadpool_limits(1), quietly():
        return task()
