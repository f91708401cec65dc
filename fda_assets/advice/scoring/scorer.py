"""The Python API behind `score` and `lineage`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.inputs import describe
from fda_assets.advice.network.record import days
from fda_assets.advice.scoring import alternatives, guidance, lineage, submissions
from fda_assets.advice.scoring.reasons import Explainer
from fda_assets.advice.scoring.recalls import Recalls, iso
from fda_assets.advice.scoring.stored import MODEL_NAME, Stored
from fda_assets.advice.scoring.submissions import Submission
from fda_assets.errors import InputError
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.policy.thresholds import decide
from fda_assets.settings import InputSettings
from fda_assets.vocabulary import ADVICE

MIN_PEERS = 10
OWN_FACTS = ("product_code", "applicant", "country", "clearance_type")

Result = dict[str, Any]


class Scorer:
    """Reads a warehouse once, and then answers from memory."""

    def __init__(self, warehouse: Path | str, options: InputSettings | None = None) -> None:
        self._stored = Stored.read(warehouse)
        self._record = self._stored.record
        self._recalls = Recalls(self._record)
        self._options = options or InputSettings()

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
        (result,) = self.score_table(DataFrame([row]))
        if result["error"]:
            raise InputError(f"The submission cannot be scored: {result['error']}")
        return result

    def score_table(self, table: DataFrame | Path | str) -> list[Result]:
        """One result per row of a frame or a file, in order. A faulty row has an `error`."""
        rows = submissions.read(table, self._options)
        given = list(submissions.checked(rows, self._record, pd.Timestamp(date.today())))
        scored = iter(self._assess([each for each in given if not each.error]))
        return [self._blank(each) | ({} if each.error else next(scored)) for each in given]

    def lineage(self, number: str, max_depth: int | None = None) -> Result:
        """A device with its ancestors and descendants, each with its recalls."""
        record, recalls = self._record, self._recalls
        (device,) = record.find(parse_numbers(pd.Series([number], dtype="str")))
        if device < 0:
            raise InputError(
                f"{number[:40]} is not in the data of {record.data_date:%Y-%m-%d}. Give the number "
                "of a cleared device, such as K123456"
            )
        (own,) = lineage.describe(record, recalls, [device])
        for name, links in {"ancestors": record.parents, "descendants": record.children}.items():
            own[name] = lineage.relatives(record, recalls, links.of([device]), links, max_depth)
        return own | self._stored.provenance

    def ancestry(self, result: Result, max_depth: int | None = None) -> list[Result]:
        """A scored submission's ancestors, with their recalls up to its date."""
        record, day = self._record, int(days(result["date_received"]))
        cited = record.find(result["predicates"])
        return lineage.relatives(record, self._recalls, cited, record.parents, max_depth, day)

    def _blank(self, submission: Submission) -> Result:
        given = submission.given
        undated = submission.error and given["date_received"] is None
        return {
            "k_number": given["k_number"],
            "row": given["row"],
            "date_received": None if undated else iso(submission.day),
            "product_code": given["product_code"],
            **dict.fromkeys(("product_name", "risk", "percentile", "peers", "decision")),
            **dict.fromkeys(("low", "high")),
            **{name: [] for name in ("predicates", "reasons", "flags", "alternatives")},
            "warnings": [*submission.warnings, *self._stored.doubts],
            "error": submission.error,
            "model": MODEL_NAME,
            **self._stored.provenance,
            "advice": f"{ADVICE} {alternatives.CAVEAT}",
        }

    def _assess(self, given: list[Submission]) -> list[Result]:
        if not given:
            return []
        record, recalls = self._record, self._recalls
        candidates = alternatives.candidates(record, recalls, given)
        singles = [[*each.cited, *more] for each, more in zip(given, candidates, strict=True)]
        cases = [(each, each.cited.tolist()) for each in given]
        cases += [(s, [one]) for s, ones in zip(given, singles, strict=True) for one in ones]
        rows = self._risks(cases)
        single_risks = iter(rows.risk.iloc[len(given) :].tolist())
        rows = rows.iloc[: len(given)]
        peers = self._peer_risks(rows)
        names = record.product_codes.dropna(subset="product_name")
        names = dict(zip(names.product_code.tolist(), names.product_name.tolist(), strict=True))
        limits = self._stored.model.thresholds.to_dict("index")
        explainer = Explainer(record, recalls)
        return [
            {
                "product_name": names.get(row["product_code"]),
                "risk": row["risk"],
                **_standing(row["risk"], peers.get((row["variant"], row["product_code"]), [])),
                **_recommendation(row["risk"], limits[row["variant"]]),
                "predicates": [record.numbers[device] for device in each.cited],
                "reasons": explainer.reasons(row, each.cited),
                "flags": guidance.flags(record, recalls, each.cited, each.day),
                "alternatives": [
                    {
                        "predicate": record.numbers[device],
                        "cited": place < len(each.cited),
                        "recalls": len(recalls.of(device, initiated_by=each.day)),
                        "risk": next(single_risks),
                    }
                    for place, device in enumerate(devices)
                ],
            }
            for each, devices, row in zip(given, singles, rows.to_dict("records"), strict=True)
        ]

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
                "predicate": self._record.numbers[np.concatenate([cited for _, cited in cases])],
            }
        )
        rows = describe(self._record, table, links)
        return rows.join(self._stored.model.models.assess(rows))

    def _peer_risks(self, rows: DataFrame) -> dict[tuple[str, str], np.ndarray]:
        """The risks of each product code's recent submissions, under each variant in use."""
        stored, found = self._stored, {}
        for variant, codes in rows.groupby("variant").product_code:
            peers = stored.peers[stored.peers.product_code.isin(codes.unique())]
            risks = stored.model.models.by_variant[variant].risk(peers)
            for code, members in peers.groupby("product_code").indices.items():
                found[variant, code] = risks[members]
        return found


def _standing(risk: float, peers: Any) -> Result:
    enough = len(peers) >= MIN_PEERS
    return {
        "percentile": 100 * float(np.mean(peers < risk)) if enough else None,
        "peers": len(peers),
    }


def _recommendation(risk: float, limits: dict[str, Any]) -> Result:
    low, high = (None if pd.isna(limits[side]) else limits[side] for side in ("low", "high"))
    decision = str(decide(risk, low, high)) if limits["feasible"] else None
    return {"decision": decision, "low": low, "high": high}
