"""The one seam through which work is spread: local processes or a Dask cluster."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from tqdm import tqdm

from fda_assets.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    scheduler: str | None = None

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """Apply an importable function to each item, in order, with one thread per call."""
        if not items:
            return []
        results = (
            _on_cluster(self.scheduler, function, items)
            if self.scheduler
            else _on_this_machine(self.count, function, items)
        )
        return list(progress(results, label, total=len(items)))


def progress(items: Iterable[Item] | None, label: str, **options: Any) -> tqdm:
    """A bar on standard error that shows only for slow work, and sparingly in a log file."""
    pause = 0.2 if sys.stderr.isatty() else 15
    return tqdm(items, f"  {label}", delay=max(pause, 2), mininterval=pause, leave=False, **options)


def _single_threaded(function: Callable[[Item], Result], item: Item) -> Result:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(item)


def _on_this_machine(
    count: int | None, function: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result]:
    from joblib import Parallel, delayed, parallel_config

    if count == 1 or len(items) == 1:
        yield from (_single_threaded(function, item) for item in items)
        return
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(count or -1, return_as="generator", max_nbytes=None)
        yield from pool(delayed(function)(item) for item in items)


def _on_cluster(
    address: str, function: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[Result]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install fda-assets with its dask extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None
    with client:
        # A cluster that cannot import the project would leave the tasks waiting for ever.
        try:
            client.wait_for_workers(1, timeout=30)
            client.run_on_scheduler(exec, "import fda_assets", {})
            client.run(exec, "import fda_assets", {})
        except (ImportError, TimeoutError) as error:
            raise InputError(
                f"The cluster at {address} needs a worker, and fda-assets on every node: {error}"
            ) from None
        futures = [client.submit(_single_threaded, function, item, pure=False) for item in items]
        yield from (future.result() for future in futures)
