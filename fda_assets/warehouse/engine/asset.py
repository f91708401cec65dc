"""How an asset is declared.

A function's parameters say what it reads, and it is given nothing else:

- a positional parameter is the table of the asset with that name;
- a keyword-only parameter is a setting (`seed`), a section (`policy`) or one of a section's
  fields (`policy__model`); `predictors`, the study's, counts as a setting;
- the keyword-only `workers`, `places`, `folder` (the source), `store` (the warehouse), `results`
  (what is to be published), `settings` and `accept_loss` are services. They are left out of the
  fingerprint, so an asset whose result depends on what one of them holds must `watch` that.

Checks, charts and watches take their parameters in the same way. Checks and charts may also name
the asset's own table, and a watch takes no table.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pandas import DataFrame

from fda_assets.common.measured import Measured
from fda_assets.warehouse.store.schema import Column

Function = TypeVar("Function", bound=Callable[..., Any])
SERVICES = ("workers", "places", "folder", "store", "results", "settings", "accept_loss")


@dataclass(frozen=True)
class Places:
    source: Path
    warehouse: Path

    @property
    def cache(self) -> Path:
        return self.warehouse / "cache"


@dataclass(frozen=True)
class Check:
    name: str
    description: str
    blocking: bool
    find_problem: Callable[..., Measured | str | None]


@dataclass
class Asset:
    name: str
    description: str
    compute: Callable[..., Any]
    columns: Sequence[Column] = ()
    key: Sequence[str] = ()
    # Set to store the rows as they were computed.
    keep_order: bool = False
    # The columns that a preview shows after the key. In a short table, Dagster plots their numbers.
    headline: Sequence[str] = ()
    checks: list[Check] = field(default_factory=list)
    charts: list[Callable[..., Any]] = field(default_factory=list)
    watches: list[Callable[..., Any]] = field(default_factory=list)
    # Inputs that no parameter names.
    follows: Sequence[str] = ()
    # The functions that declare the models or predictors that it computes.
    declared_by: Sequence[Callable[..., Any]] = ()
    # Settings that shaped its declaration, and so reach it through no parameter.
    declared_with: Mapping[str, Any] = field(default_factory=dict)
    # The kind of source file that it lists, and downloads if the source is live.
    downloads: str | None = None
    # Unset for a reader that is too slow to run twice, and so is left out of a refresh's trial.
    tried_first: bool = True
    # Inputs that it can do without: it is given all of them or, if one is not current, none.
    awaits: Sequence[str] = ()
    # Like a watch, for outside state that computing the asset itself changes.
    leaves: Callable[..., Any] | None = None
    # Set for an asset that is a file at the top of the warehouse; `compute` returns its writer.
    file_name: str | None = None
    # Set for the last asset, after which the staged files are published.
    publishes: bool = False
    # The folder of `assets/` that declares it, such as `record`.
    part: str = ""

    def __post_init__(self) -> None:
        self.part = self.part or self.compute.__module__.rpartition("assets.")[2].partition(".")[0]

    @property
    def group(self) -> str:
        return self.compute.__module__.rpartition(".")[2]

    @property
    def functions(self) -> list[Callable[..., Any]]:
        return [self.compute, *(check.find_problem for check in self.checks), *self.charts]

    @property
    def code(self) -> list[Callable[..., Any]]:
        """The functions whose modules make up its code version."""
        return [*self.functions, *self.declared_by]

    @property
    def inputs(self) -> list[str]:
        named = [name for name, keyword in self._parameters() if not keyword]
        return [name for name in dict.fromkeys([*named, *self.follows]) if name != self.name]

    @property
    def upstream(self) -> list[str]:
        return [*self.inputs, *self.awaits]

    @property
    def settings_read(self) -> list[str]:
        return sorted({name for name, keyword in self._parameters() if keyword} - {*SERVICES})

    def caption(self, chart_name: str) -> str:
        return next(summary(chart) for chart in self.charts if chart.__name__ == chart_name)

    def _parameters(self) -> list[tuple[str, bool]]:
        return [pair for function in self.functions for pair in parameters(function)]

    def check(self, *, blocking: bool) -> Callable[[Function], Function]:
        """Add a check: a function that returns `Measured`, or only what is wrong, or None."""

        def add(function: Function) -> Function:
            self.checks.append(Check(function.__name__, summary(function), blocking, function))
            return function

        return add

    def chart(self, function: Function) -> Function:
        """Add a chart: a function that returns a Figure or None. Its docstring is the alt text."""
        self.charts.append(function)
        return function

    def watch(self, function: Function) -> Function:
        """Add outside state, such as a file's hash, whose change recomputes the asset."""
        self.watches.append(function)
        return function


def table_asset(
    *columns: Column, key: str | Sequence[str] = (), name: str | None = None, **options: Any
) -> Callable[[Callable[..., Any]], Asset]:
    """Declare a table, whose rows are stored sorted by `key`. The options are fields of `Asset`."""

    def declare(function: Callable[..., Any]) -> Asset:
        keys = (key,) if isinstance(key, str) else tuple(key)
        table = name or function.__name__
        checks = [_unique_key(table, keys)] if keys else []
        return Asset(table, summary(function), function, columns, keys, checks=checks, **options)

    return declare


def taking(*tables: str) -> Callable[[Function], Function]:
    """Name the tables that a function's positional parameters get, where `def` cannot."""

    def rename(function: Function) -> Function:
        signature = inspect.signature(function)
        keywords = [p for p in signature.parameters.values() if p.kind is p.KEYWORD_ONLY]
        named = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_ONLY) for name in tables]
        vars(function)["__signature__"] = signature.replace(parameters=named + keywords)
        return function

    return rename


def _unique_key(table: str, key: Sequence[str]) -> Check:
    def repeated(rows: DataFrame) -> Measured:
        repeats = rows.loc[rows.duplicated(list(key)), list(key)]
        problem = None
        if len(repeats):
            problem = f"Repeated keys: {len(repeats):,}, such as {repeats.iloc[0].to_dict()}"
        return Measured(problem, repeated_keys=len(repeats))

    description = f"No two rows have the same {', '.join(key)}."
    return Check("unique_key", description, True, taking(table)(repeated))


def parameters(function: Callable[..., Any]) -> list[tuple[str, bool]]:
    """Each parameter's name, and whether it is keyword-only."""
    found = inspect.signature(function).parameters.values()
    return [(p.name, p.kind is p.KEYWORD_ONLY) for p in found]


def summary(function: Callable[..., Any]) -> str:
    return " ".join((function.__doc__ or "").split())
