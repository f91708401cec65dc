"""The documents that a list of files and folders stands for."""

from collections.abc import Iterable
from pathlib import Path

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.ingest.readers.recognition import documents


def list_documents(paths: Iterable[Path]) -> list[Path]:
    """Each file as given, and the summaries at any depth under each folder; none twice."""
    return list(dict.fromkeys(file for path in paths for file in _files(Path(path))))


def _files(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise InputError(f"{path}: no such file or folder; give a PDF, a text file or a folder")
    if not (files := documents(path)["summary"]):
        kinds = ", ".join(SUMMARY_SUFFIXES)
        raise InputError(f"{path} holds no summary; give a folder of {kinds} files")
    return files
