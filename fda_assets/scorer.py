"""The Python API behind `score`, `lineage` and `find`. Its results are the JSON's dictionaries."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.answer import submissions
from fda_assets.common.typed import as_json
from fda_assets.config.settings import InputSettings
from fda_assets.desk.releases.store import open_adviser


class Scorer:
    """Reads a warehouse once, and answers from memory: by the release in force, or a named one."""

    def __init__(
        self,
        warehouse: Path | str,
        options: InputSettings | None = None,
        *,
        release: str | None = None,
    ) -> None:
        self.adviser = open_adviser(warehouse, options, release=release)

    def score(
        self,
        product_code: str,
        predicates: Sequence[str] | str,
        date_received: date | str | None = None,
        *,
        k_number: str | None = None,
        applicant: str | None = None,
        country: str | None = None,
        clearance_type: str | None = None,
        allow_unknown_predicates: bool = False,
    ) -> dict[str, Any]:
        """One submission's result. Raises `InputError` if it cannot be scored."""
        facts = {
            "k_number": k_number,
            "date_received": date_received,
            "product_code": product_code,
            "predicates": predicates,
            "applicant": applicant,
            "country": country,
            "clearance_type": clearance_type,
        }
        return self.adviser.advise_one(facts, allow_unknown_predicates, strict=False).as_json()

    def score_table(
        self, table: DataFrame | Path | str, *, allow_unknown_predicates: bool = False
    ) -> list[dict[str, Any]]:
        """One result per row of a frame or a file, in order. A faulty row has an `error`."""
        rows = submissions.read(table, self.adviser.options)
        answers = self.adviser.advise(rows, allow_unknown_predicates, strict=False)
        return [each.as_json() for each in answers]

    def find(self, text: str, limit: int = 10) -> dict[str, Any]:
        """Product codes and devices for some words or a number, best first."""
        return as_json(self.adviser.lookup.find(text, limit))

    def lineage(self, number: str, max_depth: int | None = None) -> dict[str, Any]:
        """A device with its ancestors and descendants, each with its recalls."""
        return as_json(self.adviser.lookup.lineage(number, max_depth))

    def ancestry(
        self, result: Mapping[str, Any], max_depth: int | None = None
    ) -> list[dict[str, Any]]:
        """A scored submission's ancestors, with their recalls up to its date."""
        lookup = self.adviser.lookup
        ancestors = lookup.ancestry(result["predicates"], result["date_received"], max_depth)
        return list(map(as_json, ancestors))
