"""A version for a function: a hash of every definition, data file and library that it reaches."""

import sys
from collections.abc import Callable, Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from fda_assets.warehouse.engine.syntax import ALWAYS, Import, Source, parse
from fda_assets.warehouse.store.files import hash_file, hash_value

PACKAGE = "fda_assets"
ROOT = next(folder for folder in Path(__file__).parents if folder.name == PACKAGE).parent
DISTRIBUTIONS = {"sklearn": "scikit-learn", "sksurv": "scikit-survival", "PIL": "pillow"}
DATA_SUFFIXES = (".csv", ".json", ".txt", ".parquet", ".html", ".css", ".js")

# A file, a name in it (None for all), and whether its decorators count.
Symbol = tuple[Path, str | None, bool]


class Code:
    """Remembers what it has read, so make a new one to see an edit."""

    def __init__(self) -> None:
        self._sources: dict[Path, Source] = {}
        self._steps: dict[Symbol, tuple[list[str], list[Symbol]]] = {}
        self._beside: dict[Path, set[str]] = {}
        self._libraries: dict[str, str] = {}

    def version(
        self, functions: Iterable[Callable[..., Any]], decorated: Iterable[Callable[..., Any]] = ()
    ) -> str:
        """The decorators of `functions` only describe them; those of `decorated` hold values."""
        return self._closure([*(_symbol(f, False) for f in functions), *map(_symbol, decorated)])

    def module_version(self, module: str) -> str:
        return self._closure([(ROOT.joinpath(*module.split(".")).with_suffix(".py"), None, True)])

    def _closure(self, waiting: list[Symbol]) -> str:
        parts, seen = set(), set()
        while waiting:
            if (symbol := waiting.pop()) not in seen:
                seen.add(symbol)
                if symbol not in self._steps:
                    self._steps[symbol] = self._step(*symbol)
                own, reached = self._steps[symbol]
                parts.update(own)
                waiting += reached
        return hash_value(sorted(parts))

    def _step(
        self, path: Path, name: str | None, decorated: bool
    ) -> tuple[list[str], list[Symbol]]:
        if path not in self._sources:
            self._sources[path] = parse(path.read_bytes() if path.is_file() else b"")
        source = self._sources[path]
        if name is None or (name != ALWAYS and name not in {*source.statements, *source.imports}):
            return [], [(path, each, True) for each in (*source.statements, ALWAYS)]
        definition = source.definition(name, decorated)
        own = [definition.digest, *map(hash_file, self._data(path.parent, definition.texts))]
        reached: list[Symbol] = [(path, each, True) for each in {*definition.names, ALWAYS}]
        for imported in definition.imports:
            if found := _locate(path, imported):
                reached.append(found)
            elif (library := imported[1][0]) not in sys.stdlib_module_names:
                own.append(self._library(library))
        return own, reached

    def _data(self, folder: Path, texts: frozenset[str]) -> Iterator[Path]:
        """The files and folders of data beside the code that it names."""
        if folder not in self._beside:
            self._beside[folder] = {path.name for path in folder.glob("*")}
        for path in (folder / name for name in texts & self._beside[folder]):
            if not (path / "__init__.py").exists():
                files = path.glob("[!.#]*") if path.is_dir() else [path]
                yield from (file for file in files if file.suffix in DATA_SUFFIXES)

    def _library(self, name: str) -> str:
        if name not in self._libraries:
            try:
                self._libraries[name] = metadata.version(DISTRIBUTIONS.get(name, name))
            except metadata.PackageNotFoundError:
                self._libraries[name] = ""
        return f"{name} {self._libraries[name]}"


def code_version(module: str) -> str:
    return Code().module_version(module)


def _symbol(function: Callable[..., Any], decorated: bool = True) -> Symbol:
    """A nested function stands for the one that holds it; a declared one, for its whole file."""
    outer, nested, _ = function.__qualname__.partition(".")
    return Path(function.__code__.co_filename), None if nested and decorated else outer, decorated


def _locate(importer: Path, imported: Import) -> Symbol | None:
    """The project's or a plug-in's own file that an import leads to; None for a library."""
    level, parts = imported
    if level:
        folder = importer.parents[level - 1]
    elif parts[0] == PACKAGE:
        folder = ROOT
    elif importer.is_relative_to(ROOT / PACKAGE):
        return None
    else:
        folder = next(each for each in importer.parents if not (each / "__init__.py").exists())
        if folder.name.endswith("-packages") and not importer.is_relative_to(folder / parts[0]):
            return None
    for length in range(len(parts), -1 if level else 0, -1):
        stem = folder.joinpath(*parts[:length])
        for path in (stem / "__init__.py", *[stem.with_suffix(".py")] * bool(length)):
            if path.is_file():
                name = parts[length] if length < len(parts) else None
                return path, None if name == ALWAYS else name, True
    return None
