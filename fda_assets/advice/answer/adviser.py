"""Answers for submissions, from one record and one release."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer import gaps, submissions
from fda_assets.advice.answer.answer import Alternative, Answer, Frequency
from fda_assets.advice.answer.drivers import with_drivers
from fda_assets.advice.answer.reasons import Explainer
from fda_assets.advice.answer.submissions import CheckedRow
from fda_assets.advice.forward.frequencies import Frequencies
from fda_assets.advice.published import MODEL_NAME, PublishedRecord
from fda_assets.advice.release import Release
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing, iso
from fda_assets.common.notices import Notice, notice
from fda_assets.common.vocabulary import ADVICE
from fda_assets.config.settings import InputSettings
from fda_assets.predicates import guidance
from fda_assets.predicates.lookup import DeviceLookup

MIN_PEERS = 10
UNCITED_ALTERNATIVES = 3
CAVEAT = (
    "Risk is association, not cause: citing another predicate does not make a device safer, and a "
    "candidate may not be substantially equivalent."
)
CHUNK = 40_000  # rows and their links that are scored at once, to bound memory
OWN_FACTS = ("product_code", "applicant", "country", "clearance_type")
RULED = ("decision", "low", "high", "own_high", "usual_risk", "spared", "kind_decides")


class Adviser:
    """Answers from memory. Threads may share it."""

    def __init__(
        self, published: PublishedRecord, release: Release, options: InputSettings | None = None
    ) -> None:
        self.warehouse, self.published, self.release = published.warehouse, published, release
        self.options = options or InputSettings()
        self.record = published.record(release.model)
        self.lookup = DeviceLookup(
            self.record, published.tables, published.warehouse, published.simulated
        )
        self.recalls = self.lookup.recalls
        self.simulated: bool = published.simulated or release.facts["simulated"]
        doubts = [notice("model_doubt", text=each) for each in published.doubts(release)]
        self.notes = [*doubts, *self.lookup.notes]
        self._explainer = Explainer(self.record, self.recalls)

    def advise_one(
        self, facts: Mapping[str, Any], allow_unknown: bool = False, strict: bool = True
    ) -> Answer:
        """For facts under the names of a table's columns. Raises if it cannot be scored."""
        rows = submissions.read(DataFrame([facts]), self.options)
        (answer,) = self.advise(rows, allow_unknown, strict)
        if answer.error:
            raise InputError(f"The submission cannot be scored: {answer.error}")
        return answer

    def advise(
        self, rows: DataFrame, allow_unknown: bool = False, strict: bool = True
    ) -> Iterator[Answer]:
        """For rows as `submissions.read` gives them, in order. A faulty row has an `error`.

        Only an answer that nobody will record may be less than `strict` about a likely slip.
        """
        today = pd.Timestamp(date.today())
        checked = submissions.checked(rows, self.record, today, allow_unknown, strict)
        for chunk in _chunks(checked):
            assessed = self._assessed([each for each in chunk if not each.error])
            for each in chunk:
                yield self._unscored(each) if each.error else self._scored(each, next(assessed))

    def _assessed(self, rows: Sequence[CheckedRow]) -> Iterator[dict[Any, Any]]:
        """The inputs, the risk and its drivers for each."""
        # Users' numbers may be missing or repeated, so each row gets a key that sorts in order.
        keys = np.array([f"{index:09d}" for index in range(len(rows))])
        facts = {name: [each.given[name] for each in rows] for name in OWN_FACTS}
        received = np.array([each.day for each in rows], dtype="datetime64[D]")
        table = DataFrame(facts, dtype="str").assign(k_number=keys, date_received=received)
        links = DataFrame(
            {
                "k_number": keys.repeat([len(each.cited) for each in rows]),
                "predicate": self.record.numbers[np.concatenate([each.cited for each in rows])],
            }
        )
        model = self.release.model
        inputs = model.describe(self.record, table, links)
        found = with_drivers(pd.concat([inputs, model.advise(inputs)], axis=1), model.models)
        names = found.columns.tolist()  # `to_dict` is slow for one row of a hundred columns
        yield from (dict(zip(names, row, strict=True)) for row in found.to_numpy(object).tolist())

    def _answer(self, each: CheckedRow, warnings: list[Notice], **found: Any) -> Answer:
        """What to check about the submission comes first among the warnings."""
        undated = each.error and each.given["date_received"] is None
        return Answer(
            k_number=each.given["k_number"],
            row=each.given["row"],
            date_received=None if undated else iso(each.day),
            date_given=each.dated,
            product_code=each.given["product_code"],
            warnings=sorted([*each.warnings, *warnings, *self.notes], key=lambda w: w.is_standing),
            model=MODEL_NAME,
            release=self.release.name,
            data_date=self.lookup.data_date,
            simulated=self.simulated,
            advice=f"{ADVICE} {CAVEAT}",
            submission=each.submission,
            **found,
        )

    def _unscored(self, each: CheckedRow) -> Answer:
        error = each.error
        if error and error.code == "no_usable_predicate":  # a true number may not be fetched yet
            error = replace(error, values={**error.values, "lacking": self.recalls.lacking})
        return self._answer(each, [], error=error)

    def _scored(self, each: CheckedRow, row: dict[str, Any]) -> Answer:
        record, recalls, risk = self.record, self.recalls, row["risk"]
        peers, band = self._peers(row["variant"], row["product_code"]), self.frequencies.of(risk)
        warnings = [
            *recalls.gaps(each.cited),
            *guidance.unjudged(record, recalls, each.cited, each.day),
            *gaps.about_fresh_recalls(record, recalls, each.cited, each.day),
            *gaps.about_firm(record, row, each.day),
            *gaps.about_inputs(each.given, row, self.release.model.models),
        ]
        flags = guidance.flags(record, recalls, each.cited, each.day, row["related"])
        return self._answer(
            each,
            warnings,
            product_name=self.product_names.get(row["product_code"]),
            risk=risk,
            percentile=100 * float(np.mean(peers < risk)) if len(peers) >= MIN_PEERS else None,
            peers=len(peers),
            **_known(row, RULED),
            usual_peers=None if is_missing(row["usual_risk"]) else int(row["usual_peers"]),
            frequency=Frequency(**band) if band else None,
            predicates=[record.numbers[device] for device in each.cited],
            reasons=self._explainer.reasons(row, each.cited),
            flags=[*each.flags, *flags],
            alternatives=self._alternatives(each),
            inputs=_known(row, self._inputs),
            variant=row["variant"],
        )

    def _alternatives(self, each: CheckedRow) -> list[Alternative]:
        """The newest with no recall and not the lowest in risk, which would invite gaming."""
        record, recalls, day = self.record, self.recalls, each.day
        members = record.members["product_code"].get(each.given["product_code"], ())
        newest = (
            device
            for device in reversed(members)
            if record.public[device] < day
            and record.received[device] < day
            and recalls.covered[device]
            and device not in each.cited
            and not recalls.of(device, initiated_by=day)
        )
        return [
            Alternative(
                record.numbers[device],
                cited=place < len(each.cited),
                recalls=len(recalls.of(device, initiated_by=day)),
                recalls_known=bool(recalls.covered[device]),
            )
            for place, device in enumerate([*each.cited, *islice(newest, UNCITED_ALTERNATIVES)])
        ]

    @cached_property
    def frequencies(self) -> Frequencies:
        return Frequencies(self.published.tables["backtest_frequencies"])

    @cached_property
    def product_names(self) -> dict[str, str]:
        named = self.record.product_codes[["product_code", "product_name"]].dropna()
        return dict(zip(named.product_code.to_numpy(), named.product_name.to_numpy(), strict=True))

    @cached_property
    def _inputs(self) -> list[str]:
        return self.release.model.inputs

    @cached_property
    def _peer_rows(self) -> dict[Any, Any]:
        return self.release.tables["peer_risks"].groupby(["variant", "product_code"]).indices

    def _peers(self, variant: str, code: str) -> np.ndarray:
        """A row holds one risk or, in a release, all those of a product code."""
        risks = self.release.tables["peer_risks"].risk.to_numpy()
        chosen = risks[self._peer_rows.get((variant, code), [])]
        return np.hstack([[], *chosen]) if chosen.dtype == object else chosen


def _chunks(rows: Iterator[CheckedRow]) -> Iterator[list[CheckedRow]]:
    chunk, size = [], 0
    for each in rows:
        chunk.append(each)
        size += 1 + len(each.cited)
        if size >= CHUNK:
            yield chunk
            chunk, size = [], 0
    yield chunk


def _known(row: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: None if is_missing(row[name]) else row[name] for name in names}
