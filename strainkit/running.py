"""What long work needs: a progress bar, and a number of workers."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from strainkit._types import Progress
from strainkit.errors import InputError


@contextmanager
def progress_bar(instead: Progress | None = None) -> Iterator[Progress]:
    """A bar in a terminal or a notebook, once work has taken two seconds; or the caller's own report `instead`."""
    if instead:
        yield instead
        return
    with warnings.catch_warnings(action="ignore"):
        from tqdm.auto import tqdm
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(total=1.0, bar_format=layout, delay=2, leave=False, disable=None, miniters=0) as bar:

        def progress(task: str, fraction: float) -> None:
            bar.set_description_str(task, refresh=False)
            bar.update(fraction - bar.n)

        yield progress


def worker_count(workers: int | None) -> int:
    """As asked; else OMP_NUM_THREADS, which schedulers set; else every core that this process may use."""
    from joblib import cpu_count  # unlike os.cpu_count, it knows a container's quota

    if workers is None:
        limit = os.environ.get("OMP_NUM_THREADS", "")
        return max(int(limit), 1) if limit.isdecimal() else cpu_count()
    if workers < 1:
        raise InputError(f"`workers` must be 1 or more; got {workers}.")
    return workers
