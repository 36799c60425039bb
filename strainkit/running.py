"""What long work needs: a progress bar, and workers on this machine or on a cluster."""

import os
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, wait
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from threadpoolctl import threadpool_limits

from strainkit._types import Progress
from strainkit.errors import InputError, quietly
from strainkit.settings import is_blank

Result = TypeVar("Result")
CONNECT_SECONDS, BAR_AFTER_SECONDS = 10, 2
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
    futures = [executor.submit(partial(_alone, task)) for task in tasks] if executor else []
    results: list[Result] = []
    try:
        with progress_bar(progress) as report:
            for number, task in enumerate(tasks):
                report(label, number / len(tasks))
                while futures and wait([futures[number]], timeout=0.5).not_done:
                    report(label, number / len(tasks))  # which is also where a user's Stop takes effect
                results.append(futures[number].result() if futures else _alone(task))
    finally:
        for future in futures:
            future.cancel()
    return results


@contextmanager
def cluster(scheduler: str | None) -> Iterator[Executor | None]:
    """The Dask cluster at an address such as tcp://host:8786, to pass as `executor=`. No address gives None."""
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
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"The scheduler at {scheduler} has no workers. Start `dask worker`.") from None
        yield client.get_executor(pure=False)


def _alone(task: Callable[[], Result]) -> Result:
    """On one thread, so that workers do not crowd each other and rounding is the same wherever a task runs."""
    with threadpool_limits(1), quietly():
        return task()
