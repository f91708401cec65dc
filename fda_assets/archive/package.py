"""What an archive holds where, and the checks before anything in one is trusted."""

import hashlib
import json
import platform
import re
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Literal
from zipfile import BadZipFile, ZipFile, ZipInfo

from pydantic import BaseModel, Field, ValidationError

from fda_assets.common.errors import InputError

DESCRIPTOR, SETTINGS = "datapackage.json", "settings.toml"
SOURCE, CORRECTIONS, KEYWORDS = "source", "corrections", "keywords"
PLUGINS, RESULTS = "plugins", "results"
MAX_FILES, MAX_BYTES, MAX_TEXT_BYTES = 10_000, 4 * 2**30, 10 * 2**20
MAX_PACKING = 200  # tables shrink to a tenth or so; only a file built to fill a disk does this well
PLAIN_NAME = r"[^/\\\x00]*[^/\\\x00.][^/\\\x00]*"  # more than dots


class Resource(BaseModel):
    path: str
    hash: str


class Origin(BaseModel):
    format: Literal[1] = 1
    source: str = Field(pattern=f"^{PLAIN_NAME}$", max_length=255)
    simulated: bool
    versions: dict[str, str]


class Package(BaseModel):
    """The parts of `datapackage.json` that `reproduce` relies on."""

    fda_assets: Origin
    resources: list[Resource]


def versions(more: Iterable[str]) -> dict[str, str]:
    """Of Python, the package, the libraries that it requires, and those of `more` that are here."""
    required = (each for each in metadata.requires("fda-assets") or () if "extra ==" not in each)
    found = {"python": platform.python_version()}
    for name in (
        "fda-assets",
        *(re.split(r"[^\w.-]", each)[0] for each in required),
        *sorted(more),
    ):
        with suppress(metadata.PackageNotFoundError, ValueError):
            found[name] = metadata.version(name)
    return found


def to_toml(settings: dict[str, Any]) -> str:
    """From dotted names. JSON spells these values as TOML does, and a null is left unset."""
    lines = []
    for name, value in settings.items():
        key = ".".join(part if part.isidentifier() else f'"{part}"' for part in name.split("."))
        if value is not None:
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}\n")
    return "".join(lines)


def is_inside(path: str) -> bool:
    return all(re.fullmatch(PLAIN_NAME, part) for part in path.split("/"))


def require_within_limits(file: Path, members: list[ZipInfo]) -> None:
    if len(members) > MAX_FILES or sum(each.file_size for each in members) > MAX_BYTES:
        raise InputError(
            f"{file} is too large: an archive holds at most {MAX_FILES:,} files and "
            f"{MAX_BYTES // 2**30} GB unpacked"
        )
    for each in (each for each in members if each.file_size > MAX_TEXT_BYTES):
        if each.filename in (DESCRIPTOR, SETTINGS):
            raise InputError(f"{file}: {each.filename} is larger than {MAX_TEXT_BYTES // 2**20} MB")
        if each.file_size > MAX_PACKING * each.compress_size:
            raise InputError(
                f"{file}: {each.filename} would unpack to over {MAX_PACKING} times its size"
            )


@contextmanager
def open_archive(file: Path) -> Iterator[tuple[ZipFile, Package]]:
    """Refuses one that is too large, leads outside itself, or is not as its descriptor says."""
    try:
        zipped = ZipFile(file)
    except (OSError, BadZipFile, NotImplementedError, UnicodeError) as error:
        raise InputError(f"{file} cannot be opened as a zip: {error}") from None
    with zipped:
        try:
            package = _verified(file, zipped)
        except (OSError, BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
            raise damaged(file, str(error)) from None
        yield zipped, package


def damaged(file: Path, cause: str) -> InputError:
    return InputError(f"{file} is damaged: {cause}. Fetch it again, or ask its maker for a new one")


def _verified(file: Path, zipped: ZipFile) -> Package:
    require_within_limits(file, zipped.infolist())
    for name in zipped.namelist():
        if not is_inside(name.removesuffix("/")):
            raise InputError(f"{file} is refused: the path {name!r} leads outside it")
    names = [each.filename for each in zipped.infolist() if not each.is_dir()]
    if DESCRIPTOR not in names:
        raise InputError(f"{file} has no {DESCRIPTOR}, so `fda-assets archive` did not write it")
    try:
        package = Package.model_validate_json(zipped.read(DESCRIPTOR))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, (DESCRIPTOR, *first["loc"])))
        raise damaged(file, f"{place}: {first['msg']}") from None
    listed = {DESCRIPTOR, *(each.path for each in package.resources)}
    for name in sorted({SETTINGS, *listed} - set(names)):
        raise damaged(file, f"{name} is missing")
    for name in sorted(set(names) - listed):
        raise damaged(file, f"{name} is not listed in {DESCRIPTOR}")
    if not len(names) == len(listed) == len(package.resources) + 1:
        raise damaged(file, "two of its files have one name")
    for each in package.resources:
        with zipped.open(each.path) as content:
            digest = hashlib.file_digest(content, "sha256")  # type: ignore[call-overload]
        if f"sha256:{digest.hexdigest()}" != each.hash:
            raise damaged(file, f"{each.path} does not have the hash that {DESCRIPTOR} gives")
    return package
