"""What a submission's own predicates say: the paper's predictors, and whether any is related.

These are the figures of `record.predictors`, to the last digit. That query takes longer to plan
than a whole answer may, so here they are sums over the record's positions.
"""

from itertools import product

import numpy as np
import pandas as pd
from pandas import DataFrame

from fda_assets.common.vocabulary import DAYS_PER_YEAR
from fda_assets.record.graph import Record, days, positions
from fda_assets.record.recalls import ASSUMED_CLASS

DECADE = 10 * DAYS_PER_YEAR
Columns = dict[str, np.ndarray]


class Citations:
    """The submission `rows.iloc[row[i]]` cites the device at `predicate[i]`, in that order."""

    def __init__(self, record: Record, rows: DataFrame, links: DataFrame) -> None:
        row, predicate = positions(links.k_number, rows.k_number), record.find(links.predicate)
        order = np.lexsort((predicate, row))
        order = order[(row[order] >= 0) & (predicate[order] >= 0)]
        self.record, self.rows, self.row, self.predicate = (
            record,
            rows,
            row[order],
            predicate[order],
        )
        self.count = np.bincount(self.row, minlength=len(rows))
        self._received = days(rows.date_received)[self.row]

    def inputs(self) -> Columns:
        """All but the count are unknown for a submission that cites nothing."""
        figures = self._unmatched() | self.ages() | self._recalls()
        return {
            "n_predicates": self.count,
            **{name: np.where(self.count, values, np.nan) for name, values in figures.items()},
            "own_predicates": self._total(self._same("brand", "brand")) / self.count.clip(1),
            "related": self._total(self._related()) > 0,
        }

    def ages(self) -> Columns:
        age = (self._received - self.record.cleared[self.predicate]).clip(0)
        ordered = np.append(age[np.lexsort((age, self.row))], np.nan)
        first = np.where(self.count, self.count.cumsum() - self.count, -1)
        more = (self.count - 1).clip(0)
        median = (ordered[first + more // 2] + ordered[first + (more + 1) // 2]) / 2
        return {
            "predicate_age_median": median / DAYS_PER_YEAR,
            "predicate_age_newest": ordered[first] / DAYS_PER_YEAR,
            "predicate_age_oldest": ordered[first + more] / DAYS_PER_YEAR,
        }

    def _unmatched(self) -> Columns:
        """A predicate with no product code counts as of another; one with no specialty does not."""
        found = {}
        for name, field in (("specialties", "specialty"), ("product_codes", "product_code")):
            kind, kinds = self.record.devices[field].array.take(self.predicate).factorize()
            other = ~self._same(field, field) & ((kind >= 0) | (field == "product_code"))
            width = len(kinds) + 1
            citing = np.unique((self.row * width + kind + 1)[other]) // width
            distinct = np.bincount(citing, minlength=len(self.count))
            found[f"unmatched_{name}"] = distinct / self.count.clip(1)
        return found

    def _recalls(self) -> Columns:
        recalls, size, count = self.record.recalls, len(self.count), self.count
        link, recall = self.record.recalls_of.pairs(self.predicate)
        public = days(recalls.date_public)[recall] <= self._received[link]
        link, recall = link[public], recall[public]
        row, classes = (
            self.row[link],
            recalls.recall_class.to_numpy(float, na_value=ASSUMED_CLASS)[recall],
        )
        ago = self._received[link] - days(recalls.date_initiated)[recall]
        total = np.bincount(row, minlength=size)
        squares = self._total(np.bincount(link, minlength=len(self.row)) ** 2)
        recency = np.bincount(row, (DECADE - ago).clip(0), size)
        return {
            **{
                f"class{each}_recalls": np.bincount(row, classes == each, size)
                for each in (1, 2, 3)
            },
            "recall_variance": (count * squares - total**2) / (count * (count - 1)).clip(1),
            "weighted_recall_score": recency / DECADE / total.clip(1),
        }

    def _related(self) -> np.ndarray:
        """Whether each link's ends share a code, specialty or panel, or often cite each other."""
        related, record = self._same("product_code", "product_code"), self.record
        for own, other in product(("specialty", "review_panel"), repeat=2):
            related |= self._same(own, other)
        if len(doubtful := np.flatnonzero(~related)):
            since = record.related_since(
                self.rows.product_code.iloc[self.row[doubtful]], self.predicate[doubtful]
            )
            related[doubtful] = since < record.history_day(self._received[doubtful])
        return related

    def _same(self, own: str, other: str) -> np.ndarray:
        citing = pd.array(self.rows[own], dtype="str", copy=False).take(self.row)
        return np.array(citing == self.record.devices[other].array.take(self.predicate))

    def _total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.row, values, len(self.count))
