"""The Python API behind `score` and `lineage`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.answer import gaps, submissions
from fda_assets.advice.answer.drivers import with_drivers
from fda_assets.advice.answer.reasons import Explainer
from fda_assets.advice.answer.submissions import Submission
from fda_assets.advice.forward.frequencies import Frequencies
from fda_assets.advice.model.inputs import describe
from fda_assets.advice.published import MODEL_NAME, PublishedRecord
from fda_assets.advice.release import Release
from fda_assets.common.errors import InputError
from fda_assets.common.formatting import is_missing
from fda_assets.common.vocabulary import ADVICE
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.predicates import guidance, lineage
from fda_assets.predicates.recalls import Recalls, iso
from fda_assets.record.coverage import lacking
from fda_assets.record.graph import Record, days

if TYPE_CHECKING:
    from fda_assets.predicates.search.index import Search

MIN_PEERS = 10
CANDIDATES = 3
CAVEAT = (
    "Risk is association, not cause: citing another predicate does not make a device safer, and a "
    "candidate may not be substantially equivalent."
)
# To bound memory: the rows held, the cases and links computed, and the rows worded at once.
PAGE, CHUNK, BATCH = 20_000, 40_000, 1000
OWN_FACTS = ("product_code", "applicant", "country", "clearance_type")
PEER_COLUMNS = ["variant", "product_code", "risk"]

Result = dict[str, Any]


@dataclass(frozen=True)
class Answer:
    """A result with what it came from: the submission as given, and the model's input values."""

    result: Result
    submission: dict[str, Any]
    inputs: dict[str, Any] | None = None
    variant: str | None = None


class Adviser:
    """Reads a warehouse once, and answers from memory: by the release in force, or a named one."""

    def __init__(
        self,
        published: PublishedRecord,
        release: Release,
        options: InputSettings | None = None,
    ) -> None:
        self.warehouse, self.stored, self.release = published.warehouse, published, release
        self.record = self.stored.record(self.release.model)
        self.recalls = Recalls(self.record, self.stored.tables["record_coverage"])
        self._peer_risks: dict[tuple[str, str], np.ndarray] = {}
        self._options = options or InputSettings()
        self._doubts = [*self.stored.doubts(self.release), *gaps.about_source(self.recalls)]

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
    ) -> Result:
        """One submission's result. Raises `InputError` if it cannot be scored."""
        row = {
            "k_number": k_number,
            "date_received": date_received,
            "product_code": product_code,
            "predicates": predicates,
            "applicant": applicant,
            "country": country,
            "clearance_type": clearance_type,
        }
        (result,) = self.score_table(
            DataFrame([row]), allow_unknown_predicates=allow_unknown_predicates
        )
        if result["error"]:
            raise InputError(f"The submission cannot be scored: {result['error']}")
        return result

    def score_table(
        self, table: DataFrame | Path | str, *, allow_unknown_predicates: bool = False
    ) -> list[Result]:
        """One result per row of a frame or a file, in order. A faulty row has an `error`."""
        rows = submissions.read(table, self._options)
        return [each.result for each in self.answers(rows, allow_unknown_predicates)]

    def answers(self, rows: DataFrame, allow_unknown: bool = False) -> Iterator[Answer]:
        """For rows as `submissions.read` gives them. Each is worded only when it is asked for."""
        for start in range(0, len(rows), PAGE):
            yield from self._answers(rows.iloc[start : start + PAGE], allow_unknown)

    def _answers(self, rows: DataFrame, allow_unknown: bool) -> Iterator[Answer]:
        given = list(
            submissions.checked(rows, self.record, pd.Timestamp(date.today()), allow_unknown)
        )
        scored = self._assessed([each for each in given if not each.error])
        for each in given:
            if each.error:
                error = each.error + self._unfetched * ("no usable predicate" in each.error)
                yield Answer(self._blank(each) | {"error": error}, each.as_given())
                continue
            result, row = next(scored)
            inputs = {name: None if is_missing(row[name]) else row[name] for name in self._inputs}
            yield Answer(self._blank(each) | result, each.as_given(), inputs, row["variant"])

    def position(self, number: str) -> int:
        """A device's place in the record."""
        (device,) = self.record.find([number])
        if device < 0:  # parsing is slow, and most numbers come as the record spells them
            (device,) = self.record.find(parse_numbers(pd.Series([number], dtype="str")))
        if device < 0:
            raise InputError(
                f"{number[:40]} is not in the data of {self.record.data_date:%Y-%m-%d}. Give the "
                "number of a cleared device, such as K123456" + self._unfetched
            )
        return int(device)

    def find(self, text: str, limit: int = 10) -> Result:
        """Product codes and devices for some words or a number, best first."""
        return self.search.find(text, limit) | {"simulated": self.stored.simulated}

    def lineage(
        self,
        number: str,
        max_depth: int | None = None,
        *,
        sides: Sequence[str] = ("ancestors", "descendants"),
    ) -> Result:
        """A device with its ancestors and descendants, each with its recalls."""
        record, recalls, device = self.record, self.recalls, self.position(number)
        (own,) = lineage.describe(record, recalls, [device])
        for name in sides:
            links = record.parents if name == "ancestors" else record.children
            own[name] = lineage.relatives(record, recalls, links.of([device]), links, max_depth)
        family = record.find([each["k_number"] for each in (own, *own["ancestors"])])
        warnings = [
            *gaps.about_devices(record, recalls, family, most=len(family) == 1),
            *guidance.unjudged(record, recalls, [device]),
            *gaps.about_source(recalls),
        ]
        return own | {"warnings": warnings} | self.stored.provenance

    def ancestry(self, result: Result, max_depth: int | None = None) -> list[Result]:
        """A scored submission's ancestors, with their recalls up to its date."""
        record, day = self.record, int(days(result["date_received"]))
        cited = record.find(result["predicates"])
        return lineage.relatives(record, self.recalls, cited, record.parents, max_depth, day)

    def _blank(self, submission: Submission) -> Result:
        given = submission.given
        undated = submission.error and given["date_received"] is None
        return {
            "k_number": given["k_number"],
            "row": given["row"],
            "date_received": None if undated else iso(submission.day),
            "date_given": submission.dated,
            "product_code": given["product_code"],
            **dict.fromkeys(("product_name", "risk", "percentile", "peers", "decision")),
            **dict.fromkeys(("low", "high", "own_high", "kind_decides", "frequency")),
            **{name: [] for name in ("predicates", "reasons", "flags", "alternatives")},
            "warnings": [*submission.warnings, *self._doubts],
            "error": submission.error,
            "model": MODEL_NAME,
            "release": self.release.name,
            **self.stored.provenance,
            "simulated": self.stored.simulated or self.release.facts["simulated"],
            "advice": f"{ADVICE} {CAVEAT}",
        }

    def _assessed(self, given: list[Submission]) -> Iterator[tuple[Result, dict[str, Any]]]:
        record, recalls = self.record, self.recalls
        candidates = _candidates(record, recalls, given)
        singles = [
            [*each.cited.tolist(), *more] for each, more in zip(given, candidates, strict=True)
        ]
        parts = []
        single_risks: dict[int, np.ndarray] = {}
        # Submissions of one month share their history, so they go in order of date.
        order = np.argsort([each.day for each in given], kind="stable")
        sizes = np.cumsum([1 + len(singles[i]) + len(given[i].cited) for i in order])
        for chunk in np.split(order, np.flatnonzero(np.diff(sizes // CHUNK)) + 1):
            cases = [(given[i], given[i].cited.tolist()) for i in chunk]
            rows = self._risks(cases + [(given[i], [one]) for i in chunk for one in singles[i]])
            ends = np.cumsum([len(singles[i]) for i in chunk])
            single_risks |= zip(
                chunk, np.split(rows.risk.to_numpy()[len(chunk) :], ends), strict=False
            )
            parts.append(rows.iloc[: len(chunk)].set_axis(chunk).copy())
        table = pd.concat(parts).sort_index()
        del parts, rows
        for start in range(0, len(given), BATCH):
            explained = with_drivers(table.iloc[start : start + BATCH], self.release.model.models)
            for i, row in enumerate(explained.to_dict("records"), start):
                yield (
                    self._worded(
                        given[i], row, zip(singles[i], single_risks[i].tolist(), strict=True)
                    ),
                    row,
                )

    def _worded(self, each: Submission, row: Result, alone: Iterable[tuple[int, float]]) -> Result:
        record, recalls = self.record, self.recalls
        return {
            "product_name": self.product_names.get(row["product_code"]),
            "risk": row["risk"],
            **_standing(row["risk"], self._peers(row["variant"], row["product_code"])),
            **{
                name: None if is_missing(row[name]) else row[name]
                for name in ("decision", "low", "high", "own_high", "kind_decides")
            },
            "frequency": self.frequencies.of(row["risk"]),
            "predicates": [record.numbers[device] for device in each.cited],
            "reasons": self._explainer.reasons(row, each.cited),
            "flags": [
                *each.flags,
                *guidance.flags(record, recalls, each.cited, each.day, row["related"]),
            ],
            "warnings": [
                *each.warnings,
                *gaps.about_devices(record, recalls, each.cited),
                *guidance.unjudged(record, recalls, each.cited, each.day),
                *gaps.about_fresh_recalls(record, recalls, each.cited, each.day),
                *gaps.about_firm(record, row, each.day),
                *gaps.about_inputs(each.given, row, self.release.model.models),
                *self._doubts,
            ],
            "alternatives": [
                {
                    "predicate": record.numbers[device],
                    "cited": place < len(each.cited),
                    "recalls": len(recalls.of(device, initiated_by=each.day)),
                    "recalls_known": bool(recalls.covered[device]),
                    "risk": risk,
                }
                for place, (device, risk) in enumerate(alone)
            ],
        }

    def _risks(self, cases: Sequence[tuple[Submission, list[int]]]) -> DataFrame:
        """The inputs and the risk of each submission, were it to cite the devices beside it."""
        # Users' numbers may be missing or repeated, so each case gets a key that sorts in order.
        keys = np.array([f"{index:09d}" for index in range(len(cases))])
        facts = {name: [each.given[name] for each, _ in cases] for name in OWN_FACTS}
        received = np.array([each.day for each, _ in cases], dtype="datetime64[D]")
        table = DataFrame(facts, dtype="str").assign(k_number=keys, date_received=received)
        links = DataFrame(
            {
                "k_number": keys.repeat([len(cited) for _, cited in cases]),
                "predicate": self.record.numbers[
                    np.array([one for _, cited in cases for one in cited], dtype=int)
                ],
            }
        )
        rows = describe(self.record, table, links)
        return rows.join(self.release.model.advise(rows))

    @cached_property
    def search(self) -> "Search":
        from fda_assets.predicates.search.index import (
            Search,  # slow to load, and `score` needs none
        )

        return Search(self.stored.tables["devices"], self.record.product_codes)

    @cached_property
    def frequencies(self) -> Frequencies:
        return Frequencies(self.stored.tables.get("backtest_frequencies", DataFrame()))

    @cached_property
    def _unfetched(self) -> str:
        """Why a true number may be missing from the record, as the end of an error."""
        lines = lacking(self.recalls.coverage)
        return "".join(f". Note that {x}" for x in lines if "approvals" in x or "clearances" in x)

    @cached_property
    def _inputs(self) -> list[str]:
        return self.release.model.models.inputs

    @cached_property
    def _explainer(self) -> Explainer:
        return Explainer(self.record, self.recalls)

    @cached_property
    def product_names(self) -> dict[str, str]:
        named = self.record.product_codes[["product_code", "product_name"]].dropna()
        return dict(zip(named.product_code.to_numpy(), named.product_name.to_numpy(), strict=True))

    def _peers(self, variant: str, code: str) -> np.ndarray:
        """A row holds one risk or, in a release, all those of a product code."""
        if (variant, code) not in self._peer_risks:
            peers = self.release.tables["peer_risks"].reindex(columns=PEER_COLUMNS)
            chosen = (peers.variant == variant) & (peers.product_code == code)
            self._peer_risks[variant, code] = np.hstack([[], *peers.risk.to_numpy()[chosen]])
        return self._peer_risks[variant, code]


def _candidates(record: Record, recalls: Recalls, given: Sequence[Submission]) -> list[list[int]]:
    """For each submission, the newest devices of its product code with no recall by its date.

    The newest and not the lowest in risk, which would be a recipe for gaming the score.
    """
    by_code = record.members["product_code"]

    def newest(submission: Submission) -> list[int]:
        day = submission.day
        eligible = (
            int(device)
            for device in by_code.get(submission.given["product_code"], ())[::-1]
            if record.public[device] < day
            and record.received[device] < day
            and recalls.covered[device]
            and device not in submission.cited
            and not recalls.of(device, initiated_by=day)
        )
        return list(islice(eligible, CANDIDATES))

    return [newest(submission) for submission in given]


def _standing(risk: float, peers: Any) -> Result:
    enough = len(peers) >= MIN_PEERS
    return {
        "percentile": 100 * float(np.mean(peers < risk)) if enough else None,
        "peers": len(peers),
    }
