"""Writes an export beside whatever else its folder holds, and touches only its own files."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fda_assets.common.errors import InputError
from fda_assets.warehouse.store.files import hash_file, read_json, replacing, write_text

MANIFEST = "export.json"
MAKER = {"made_by": "fda-assets export"}
PLACES = ("*.xlsx", "csv/*.csv", "latex/*.tex", "figures/*.svg")


def write_folder(
    folder: Path, files: Mapping[str, bytes], facts: dict[str, Any], private: bool = False
) -> list[str]:
    """Returns the paths written. A file is ours while it has the hash that the manifest gives.

    What is `private` can be read by its owner alone, from the moment it is created.
    """
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    usual_mask = os.umask(0o077) if private else None
    try:
        own = _own_files(folder)
        _require_room(folder, [*files, MANIFEST], own)
        # Until every file is in place, both versions are ours, so that a stopped export can resume.
        _write_manifest(folder, facts | {"unfinished": True, "files": hashes, "replaces": own})
        for name in own.keys() - {*files, MANIFEST}:
            (folder / name).unlink()
        for name, content in files.items():
            with replacing(folder / name) as scratch:
                scratch.write_bytes(content)
        _write_manifest(folder, facts | {"files": hashes})
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error}. Name another folder") from None
    finally:
        if usual_mask is not None:
            os.umask(usual_mask)
    return [str(folder / name) for name in (*files, MANIFEST)]


def _own_files(folder: Path) -> dict[str, str]:
    manifest = read_json(folder / MANIFEST)
    if not (isinstance(manifest, dict) and MAKER.items() <= manifest.items()):
        return {}
    lists = [each for key in ("files", "replaces") if isinstance(each := manifest.get(key), dict)]
    own = {MANIFEST: ""}
    for path in (path for pattern in PLACES for path in folder.glob(pattern)):
        name = path.relative_to(folder).as_posix()
        known = [each[name] for each in lists if name in each]
        if known and path.is_file() and (digest := hash_file(path)) in known:
            own[name] = digest
    return own


def _require_room(folder: Path, names: list[str], own: Mapping[str, str]) -> None:
    paths = [folder / name for name in names if name not in own]
    taken = [path for path in paths if path.exists() or path.is_symlink()]
    taken += sorted({path.parent for path in paths if path.parent.is_file()})
    if taken:
        more = f" (and {len(taken) - 1} more)" * (len(taken) > 1)
        raise InputError(
            f"{taken[0]}{more} is in the way: `export` did not write it, or it was edited since. "
            "Nothing was written. Move it, or name another folder"
        )


def _write_manifest(folder: Path, facts: dict[str, Any]) -> None:
    write_text(folder / MANIFEST, json.dumps(MAKER | facts, indent=1, default=str))
