"""The search: product codes and devices for a text, best first."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.predicates.search.numbers import REGULATION, Numbers
from fda_assets.predicates.search.ranking import ASKED_FOR, Ranking, Scores
from fda_assets.predicates.search.terms import MOST_WORDS
from fda_assets.predicates.search.words import split

CODE_FACTS = ["product_code", "product_name", "specialty", "device_class", "regulation"]
DEVICE_FACTS = ["k_number", "device_name", "applicant", "product_code"]
DATES = ["date_received", "decision_date"]
LONGEST_TEXT = 500
HALF_LIFE_YEARS = 4


class Search:
    """An index in memory over the `devices` and `product_codes` tables. Threads may share it."""

    def __init__(self, devices: DataFrame, product_codes: DataFrame) -> None:
        devices = devices.reindex(columns=DEVICE_FACTS + DATES).reset_index(drop=True)
        listed = pd.concat([product_codes.product_code, devices.product_code]).dropna().unique()
        codes = product_codes.set_index("product_code").reindex(listed).reset_index()
        codes = codes.reindex(columns=[*CODE_FACTS, "definition"])
        places = pd.Index(codes.product_code).get_indexer(devices.product_code)
        received, decided = (pd.to_datetime(devices[name]) for name in DATES)
        dates = received.fillna(decided)
        years_old = ((dates.max() - dates).dt.days / DAYS_PER_YEAR).fillna(np.inf).to_numpy()
        recency = 0.5 ** (years_old / HALF_LIFE_YEARS)

        self._ranking = Ranking(devices.assign(place=places), codes, recency)
        self._numbers = Numbers(devices.k_number)
        self._regulations = codes.regulation.fillna("").to_numpy(dtype=str)
        self._codes = _table(
            codes.assign(
                device_class=codes.device_class.astype("Int64"),
                devices=self._ranking.per_code(np.ones(len(devices))).astype(int),
            )
        )
        self._devices = _table(
            devices.assign(
                date_received=received.dt.strftime("%Y-%m-%d"),
                decision_date=decided.dt.strftime("%Y-%m-%d"),
                product_name=codes.product_name.array.take(places, allow_fill=True),
                specialty=codes.specialty.array.take(places, allow_fill=True),
            )
        )

    def find(
        self, text: str, limit: int = 10, *, offset: int = 0, among: ArrayLike | None = None
    ) -> dict[str, Any]:
        """Product codes and devices, best first, and how many of each match.

        `among` has a truth value for each row of `devices`. It keeps those devices, and the codes
        that have one of them. Empty text matches all: the newest devices and the busiest codes.
        """
        if limit < 1 or offset < 0:
            raise InputError(f"limit {limit}, offset {offset}: give 1 or more, and 0 or more")
        scores, notes = self._scores(text[:LONGEST_TEXT].encode(errors="replace").decode())
        if text[LONGEST_TEXT:].strip() or len(split(text)) > MOST_WORDS:
            notes.append(f"Only the first {MOST_WORDS} words and {LONGEST_TEXT} characters count")
        codes, devices = scores.codes > -np.inf, scores.devices > -np.inf
        if among is not None:
            kept = np.asarray(among)
            if kept.dtype != bool or kept.shape != devices.shape:
                raise InputError(f"among: give True or False for each of {len(devices):,} devices")
            codes, devices = codes & (self._ranking.per_code(kept) > 0), devices & kept
        return {
            "product_codes": self._codes.take(
                _page(scores.codes, codes, offset, limit)
            ).to_pylist(),
            "devices": self._devices.take(
                _page(scores.devices, devices, offset, limit)
            ).to_pylist(),
            "total_product_codes": int(codes.sum()),
            "total_devices": int(devices.sum()),
            "notes": notes,
        }

    def _scores(self, text: str) -> tuple[Scores, list[str]]:
        """With a sentence on each part of the text that was guessed at or left out."""
        if not text.strip():
            return self._ranking.everything(), []
        numbered, words, partial, notes = self._numbers.take(REGULATION.sub(" ", text))
        codes, devices, unread = self._ranking.scores(words)
        notes += [_note(word, guesses) for word, guesses in unread if word not in partial]
        if regulations := REGULATION.findall(text):
            if not split(words) and numbered is None:
                codes, devices, _ = self._ranking.everything()
            under = np.strings.startswith(self._regulations[:, None], regulations).sum(axis=1) > 0
            notes += [
                f"No product code is under 21 CFR {each}"
                for each in regulations
                if not np.strings.startswith(self._regulations, each).any()
            ]
            codes[~under] = devices[~self._ranking.per_device(under)] = -np.inf
        if numbered is not None:
            asked = np.zeros(len(devices))
            asked[numbered] = ASKED_FOR + 1 + 1 / np.arange(1, len(numbered) + 1)
            lifted = self._ranking.per_code(asked)
            codes = np.where(lifted > 0, lifted, codes)
            devices = np.where(asked > 0, asked, devices)
        return Scores(codes, devices), notes


def _note(word: str, guesses: list[str]) -> str:
    named = ", ".join(f'"{each}"' for each in guesses[:3]) + " and more" * (len(guesses) > 3)
    outcome = f"the search guessed {named}" if guesses else "it is left out"
    return f'"{word[:40]}" is not on record, so {outcome}'


def _page(scores: np.ndarray, matches: np.ndarray, offset: int, limit: int) -> np.ndarray:
    """Ties keep the table's order, so that pages neither overlap nor skip."""
    rows, end = np.flatnonzero(matches), offset + limit
    if end < len(rows):
        rows = rows[scores[rows] >= np.partition(scores[rows], -end)[-end]]
    return rows[np.argsort(-scores[rows], kind="stable")][offset:end]


def _table(frame: DataFrame) -> pa.Table:
    """Arrow hands out a few rows as plain values much faster than pandas does."""
    return pa.Table.from_pandas(frame, preserve_index=False, nthreads=1).combine_chunks()
