"""The version of some code: a hash of its modules, their data files and their libraries' versions.

A module counts whole, with every module that it imports, at its top or inside a function.
"""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fda_assets.warehouse.store.files import hash_file, hash_value

DISTRIBUTIONS = {"sklearn": "scikit-learn", "sksurv": "scikit-survival", "PIL": "pillow"}
DATA_SUFFIXES = (".csv", ".json", ".txt", ".parquet", ".html", ".css", ".js")
IMPORT = re.compile(r"(?:^|[;:]) *(?:from +([\w.]+) +)?import +(\([^)]*\)|[\w., *]+)", re.MULTILINE)
QUOTED_NAME = re.compile(r"""["']([\w .-]+)["']""")


@dataclass(frozen=True)
class Module:
    digest: str
    imports: set[Path]
    data_files: set[Path]


class Sources:
    """Remembers what it has read, so make a new one to see an edit."""

    def __init__(self) -> None:
        self._modules: dict[Path, Module] = {}
        self._libraries, self._folders = cache(_library_version), cache(_listed)

    def version(self, functions: Iterable[Callable[..., Any]]) -> str:
        return self.version_of(Path(each.__code__.co_filename) for each in functions)

    def version_of(self, paths: Iterable[Path]) -> str:
        return hash_value(sorted(each.digest for each in self._reached(paths).values()))

    def files(self, path: Path) -> set[Path]:
        """The module, the modules of its own folder or package that it imports, and their data."""
        modules = self._reached([path])
        return {*modules, *(file for each in modules.values() for file in each.data_files)}

    def _reached(self, paths: Iterable[Path]) -> dict[Path, Module]:
        found, waiting = {}, set(paths)
        while waiting:
            path = waiting.pop()
            if path not in self._modules:
                self._modules[path] = self._read(path)
            found[path] = self._modules[path]
            waiting |= found[path].imports - found.keys()
        return found

    def _read(self, path: Path) -> Module:
        text = path.read_text("utf-8", "replace").replace("\\\n", " ") if path.is_file() else ""
        root = next(each for each in path.parents if "__init__.py" not in self._folders(each))
        files = {name: self._own_file(path, root, name) for name in _imported_names(text)}
        libraries = {name.partition(".")[0] for name, file in files.items() if not file}
        data = set(self._data_files(path.parent, text))
        parts = [text, sorted(map(hash_file, data)), sorted(map(self._libraries, libraries))]
        return Module(hash_value(parts), set(filter(None, files.values())), data)

    def _own_file(self, importer: Path, root: Path, name: str) -> Path | None:
        """The file that an import leads to, if it lies in the importer's package or beside it."""
        dots, parts = len(name) - len(name.lstrip(".")), name.lstrip(".").split(".")
        among_libraries = not dots and root.name.endswith("-packages")
        if among_libraries and parts[0] != importer.parts[len(root.parts)]:
            return None
        here = self._folders(importer.parents[dots - 1] if dots else root)
        for part in parts:
            if f"{part}.py" in here:
                return here[f"{part}.py"]
            if part not in here:
                break
            here = self._folders(here[part])
        return here.get("__init__.py")

    def _data_files(self, folder: Path, text: str) -> Iterator[Path]:
        """The files and folders of data beside a module that it names."""
        for name in self._folders(folder).keys() & QUOTED_NAME.findall(text):
            if "__init__.py" not in self._folders(path := folder / name):
                files = path.glob("[!.#]*") if path.is_dir() else [path]
                yield from (each for each in files if each.suffix in DATA_SUFFIXES)


def code_version(module: str) -> str:
    spec = find_spec(module)
    assert spec and spec.origin
    return Sources().version_of([Path(spec.origin)])


def _imported_names(text: str) -> Iterator[str]:
    """`from a import b` gives `a.b`, since b may be a module."""
    for origin, names in IMPORT.findall(text):
        prefix = f"{origin}." if origin.strip(".") else origin
        for words in map(str.split, re.sub(r"#.*|[()]", "", names).split(",")):
            if words:
                yield prefix + words[0]


def _listed(folder: Path) -> dict[str, Path]:
    return {each.name: each for each in folder.iterdir()} if folder.is_dir() else {}


def _library_version(name: str) -> str:
    if name and name not in sys.stdlib_module_names:
        with suppress(metadata.PackageNotFoundError):
            return f"{name} {metadata.version(DISTRIBUTIONS.get(name, name))}"
    return ""
