"""A version for code: a hash of a module, of all that it imports, and of the libraries."""

import re
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from fda_assets.store.files import hash_file, hash_value

ROOT = Path(__file__).parents[2]
PACKAGE = "fda_assets"
# Far faster than parsing, which `score` cannot afford. A test compares the two.
IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.+)|import ([\w.]+))", re.MULTILINE)
TYPING_ONLY = re.compile(r"^if TYPE_CHECKING:\n(?:(?: .*)?\n)+", re.MULTILINE)
DISTRIBUTIONS = {"sklearn": "scikit-learn", "sksurv": "scikit-survival", "PIL": "pillow"}


@cache
def code_version(module: str) -> str:
    """Changes with the module, the project code it imports, their data files and libraries."""
    parts: dict[str, str | None] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in parts:
            parts[name] = _version(name)
            waiting += imports_of(name)
    return hash_value(parts)


@cache
def imports_of(module: str) -> frozenset[str]:
    """The project's modules and the third-party packages that a module imports, anywhere in it."""
    if not (path := _path(module)):
        return frozenset()
    names = set()
    for origin, members, plain in IMPORT.findall(TYPING_ONLY.sub("", path.read_text("utf-8"))):
        names |= {origin or plain, *(f"{origin}.{m}" for m in re.findall(r"\w+", members))}
    libraries = {name.partition(".")[0] for name in names} - {PACKAGE, *sys.stdlib_module_names}
    return frozenset(libraries | {name for name in names if _path(name)})


def _path(module: str) -> Path | None:
    path = ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path if module.startswith(f"{PACKAGE}.") and path.is_file() else None


@cache
def _version(name: str) -> str | None:
    if path := _path(name):
        return hash_value([hash_file(path), _data_version(path.parent)])
    try:
        return metadata.version(DISTRIBUTIONS.get(name, name))
    except metadata.PackageNotFoundError:
        return None


@cache
def _data_version(subpackage: Path) -> list[str]:
    if subpackage.name == PACKAGE:
        return []
    files = sorted(path for path in subpackage.rglob("[!.]*") if path.is_file())
    return [hash_file(path) for path in files if path.suffix not in (".py", ".pyc")]
