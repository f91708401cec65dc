"""The one seam through which work is spread: local processes or a Dask cluster."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain, islice
from typing import Any, TypeVar
from uuid import uuid4

from tqdm import tqdm

from fda_assets.common import interrupts
from fda_assets.common.errors import InputError, PipelineError

Item = TypeVar("Item")
Result = TypeVar("Result")
CONNECT_SECONDS = 10
TASKS_PER_THREAD = 4
FEW_ROWS = 10_000


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    scheduler: str | None = None

    def for_rows(self, rows: int) -> "Workers":
        """By default a small sample is fitted here, in less time than workers take to start."""
        return Workers(1) if self == Workers() and rows < FEW_ROWS else self

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """Apply an importable function to each item, in order, with one thread per call."""
        numbered = self._run(function, items)
        results = dict(progress(numbered, label, total=len(items)))
        return [results[index] for index in range(len(items))]

    def stream(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Like `map` for more items than memory holds: results come as they finish."""
        return (result for _, result in self._run(function, items))

    def _run(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[int, Result]]:
        rest = enumerate(items)
        first = list(islice(rest, 2))
        tasks = chain(first, rest)
        if first and self.scheduler:
            results = _on_cluster(self.scheduler, function, tasks)
        elif self.count == 1 or len(first) < 2:
            results = (_single_threaded(function, *task) for task in tasks)
        else:
            results = _on_this_machine(self.count, function, tasks)
        for result in results:
            interrupts.checkpoint()
            yield result


def progress(items: Iterable[Item] | None, label: str, **options: Any) -> tqdm:
    """A bar on standard error that shows only for slow work, and sparingly in a log file."""
    pause = 0.2 if sys.stderr.isatty() else 15
    return tqdm(items, f"  {label}", delay=max(pause, 2), mininterval=pause, leave=False, **options)


def _single_threaded(
    function: Callable[[Item], Result], index: int, item: Item
) -> tuple[int, Result]:
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return index, function(item)


@lru_cache(1)
def _thread_pools(modules_loaded: int) -> Any:
    """Finding them takes longer than a small fit, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _numbered(function: Callable[[Item], Result], index: int, item: Item) -> tuple[int, Result]:
    return index, function(item)


def _on_this_machine(
    count: int | None, function: Callable[[Item], Result], tasks: Iterator[tuple[int, Item]]
) -> Iterator[tuple[int, Result]]:
    from multiprocessing import resource_tracker

    from joblib import Parallel, cpu_count, delayed, parallel_config
    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    count = count or cpu_count()
    # With one core, joblib runs the calls in this process, whose threads it does not limit.
    call = _single_threaded if count == 1 else _numbered
    # joblib replaces a worker that has grown, as a large fit makes it, and loses no work by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(count, return_as="generator_unordered", max_nbytes=None)
    calls = (delayed(call)(function, *task) for task in tasks)
    if count == 1:
        yield from pool(calls)
        return
    # The workers start here, deaf to Ctrl-C: this process stops them. A resource tracker that
    # started with them would undo that.
    for tracker in (resource_tracker, loky_tracker):
        tracker.ensure_running()
    results = None
    try:
        with interrupts.postponed():
            results = pool(calls)
        yield from results
    finally:
        with warnings.catch_warnings(action="ignore"):  # of the tasks that are given up
            if results:
                results.close()


def _on_cluster(
    address: str, function: Callable[[Item], Result], tasks: Iterator[tuple[int, Item]]
) -> Iterator[tuple[int, Result]]:
    with _connect(address) as client:
        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError

        def submit(task: tuple[int, Item]) -> Any:
            # Bound in a partial, which Dask does not search for keys and nested tasks.
            call = partial(_single_threaded, function, *task)
            return client.submit(call, key=f"fda-assets-{uuid4().hex}")

        in_flight = TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        running = as_completed(map(submit, islice(tasks, in_flight)), loop=client.loop)
        try:
            for future in running:
                running.update([submit(task) for task in islice(tasks, 1)])
                yield future.result()
        except (KilledWorker, FutureCancelledError) as error:
            raise PipelineError(f"The cluster at {address} lost a task: {error}") from None


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install fda-assets with its dask extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        # A cluster that cannot import the project would leave the tasks waiting for ever.
        try:
            client.wait_for_workers(1, timeout=3 * CONNECT_SECONDS)
            client.run_on_scheduler(exec, "import fda_assets", {})
            client.run(exec, "import fda_assets", {})
        except (ImportError, TimeoutError) as error:
            raise InputError(
                f"The cluster at {address} needs a worker, and fda-assets on every node: {error}"
            ) from None
        yield client
