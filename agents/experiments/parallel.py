"""Spreading independent work over processes or a Dask cluster."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from typing import Any, TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from threshenv import checks

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_unordered(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int,
    scheduler: str | None = None,
    title: str | None = None,
) -> Iterator[Result]:
    """Yield each result as soon as it is ready, with a progress bar if there is a `title`."""
    from joblib import Parallel, delayed, parallel_config  # slow to load, and `run` needs none

    if jobs != -1:
        jobs = checks.whole_number("jobs (-1 for every core)", jobs, 1, 4096)
    if not items:
        return
    with ExitStack() as stack:
        if scheduler is not None:
            stack.enter_context(_connect(scheduler))
            stack.enter_context(parallel_config(backend="dask"))
            jobs = -1
        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        bar = stack.enter_context(
            Progress(*columns, console=Console(stderr=True), disable=not title)
        )
        # One item to a batch, or a kill would lose the finished ones of an unfinished batch.
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1)
        results = pool(delayed(function)(item) for item in items)
        stack.callback(_abandon, results)
        try:
            yield from bar.track(results, total=len(items), description=title or "")
        except BrokenProcessPool as error:
            raise OSError(
                "a worker process died, or could not load its agent; --jobs 1 (jobs=1) will show "
                f"why. {str(error).splitlines()[0]}"
            ) from error


def _abandon(results: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=r"\d+ tasks ")  # joblib's count of work cancelled
        results.close()


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            'a scheduler needs Dask: run pip install ".[cluster]" in your clone of threshenv'
        ) from None
    try:
        return Client(scheduler, timeout=10)
    except OSError:
        raise OSError(f"no Dask scheduler answers at {scheduler}") from None
