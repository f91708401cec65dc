"""The search with its filters, and each hit's recalls."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fda_assets.advice.answer.adviser import Adviser
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.warehouse.store.schema import plain_rows

NO_LETTER = r"[\s.,&/()'-]"
FILTERS = ("specialty", "since", "until", "firm", "recalls")
RECALLS = {"none": "No recall on record", "recalled": "Recalled", "unknown": "Recalls unknown"}


class Directory:
    def __init__(self, adviser: Adviser) -> None:
        record, devices = adviser.record, adviser.lookup.devices
        self._adviser, self._search = adviser, adviser.lookup.search
        places = record.find(devices.k_number)  # the search keeps the table's order
        self._applicants, self._codes = devices.applicant.astype("str"), devices.product_code
        self._letters = self._applicants.str.lower().str.replace(NO_LETTER, "", regex=True)
        self._firms = adviser.lookup.firms.of_devices.iloc[places]
        self._specialties = record.devices.specialty.iloc[places]
        self._years = devices.date_received.dt.year.to_numpy()
        recalled, covered = np.isin(places, record.recalls.device), adviser.recalls.covered[places]
        self._recalls = {
            "none": ~recalled & covered,
            "recalled": recalled,
            "unknown": ~recalled & ~covered,
        }
        self.size, self.years = len(devices), (int(self._years.min()), int(self._years.max()))
        self.named_share = float(self._applicants.notna().mean())
        names = {code: SPECIALTIES.get(code, code) for code in self._specialties.dropna().unique()}
        self.specialties = dict(sorted(names.items(), key=lambda pair: pair[1]))

    def find(
        self, text: str, filters: Mapping[str, str], limit: int, offset: int = 0
    ) -> dict[str, Any]:
        found = self._search.find(text, limit, offset=offset, among=self._among(filters))
        record, recalls, hits = self._adviser.record, self._adviser.recalls, found["devices"]
        for hit, device in zip(hits, record.find([h["k_number"] for h in hits]), strict=True):
            hit["recalls"], hit["recalls_known"] = recalls.of(device), recalls.covered[device]
            hit["firm"] = self._adviser.lookup.firms.firm_of(device)
            hit["times_cited"] = len(record.children.of([device]))
        return found

    def product_code(self, code: str) -> dict[str, Any] | None:
        """FDA's classification of it, and its devices counted by what is known of their recalls."""
        codes, own = self._adviser.record.product_codes, (self._codes == code).to_numpy()
        listed = plain_rows(codes[codes.product_code == code])
        if not (listed or own.any()):
            return None
        blank = dict.fromkeys([*codes.columns, "definition"])
        return blank | next(iter(listed), {"product_code": code}) | {"counts": self._counts(own)}

    def firm_counts(self, firm: str) -> dict[str, int]:
        return self._counts((self._firms == firm).to_numpy())

    def _counts(self, own: np.ndarray) -> dict[str, int]:
        return {kind: int((own & devices).sum()) for kind, devices in self._recalls.items()}

    def to_check(self, number: str) -> int:
        """How many recalls with no number may concern a device."""
        lookup = self._adviser.lookup
        return lookup.count_to_check(lookup.position(number))

    def device_name(self, number: str) -> str:
        record = self._adviser.record
        (device,) = record.find([number])
        name = record.devices.device_name[device] if device >= 0 else None
        return name if isinstance(name, str) else ""

    def _among(self, filters: Mapping[str, str]) -> np.ndarray | None:
        masks = [self._mask(name, value) for name, value in filters.items() if value]
        if (since := filters.get("since")) and (until := filters.get("until")) and since > until:
            raise InputError(f"The years are reversed: {since} is after {until}. Swap them")
        return np.logical_and.reduce([np.asarray(mask) for mask in masks]) if masks else None

    def _mask(self, name: str, value: str) -> Any:
        match name:
            case "code":
                return self._codes == value
            case "of_firm":
                return self._firms == value
            case "firm":
                return self._letters.str.contains(
                    re.sub(NO_LETTER, "", value.lower()), regex=False, na=False
                )
            case "specialty" if value.upper() in self.specialties:
                return self._specialties == value.upper()
            case "recalls" if value in RECALLS:
                return self._recalls[value]
            case "since" | "until":
                if not (value.isdecimal() and len(value) == 4):
                    raise InputError(
                        f"{value[:20]} is not a year. Give one such as {self.years[1]}"
                    )
                return self._years >= int(value) if name == "since" else self._years <= int(value)
        raise InputError(f"The filter {name} has no choice {value[:20]}. Choose one from its list")
