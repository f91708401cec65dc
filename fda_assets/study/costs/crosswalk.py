"""Give each billing code a medical specialty, by the keywords in its description."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from pandas import DataFrame

from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.config.settings import InputSettings

BUILT_IN = Path(__file__).with_name("keywords.csv")
MIN_COVERAGE = 0.9


def load_keywords(path: Path | None = None, dialect: InputSettings | None = None) -> DataFrame:
    """The built-in keyword table, or the user's at `path`."""
    if path is None:
        return pd.read_csv(BUILT_IN, keep_default_na=False)
    from fda_assets.ingest.readers.tables import Field, read_table

    fields = [Field("keyword", required=True), Field("specialty", "code", required=True)]
    table = read_table(path, fields, dialect or InputSettings())
    if table.empty:
        raise InputError(f"{path} has no keywords: add rows, or drop the setting costs.keywords")
    seen: dict[frozenset[str], str] = {}
    for row in table.itertuples():
        place = f"{path}, row {row.row}"
        if pd.notna(row.problem):
            raise InputError(f"{place}: {row.problem}. Mend or remove the row")
        if row.specialty not in SPECIALTIES:
            raise InputError(
                f"{place}: {row.specialty} is no specialty; choose from {', '.join(SPECIALTIES)}"
            )
        if pd.isna(row.keyword) or not all(phrases := _phrases(row.keyword)):
            raise InputError(f"{place}: write a keyword, such as `glucose + monitor`")
        if (other := seen.setdefault(frozenset(phrases), row.specialty)) != row.specialty:
            raise InputError(f"{place}: `{row.keyword}` already stands for {other}; keep one row")
    return table[["keyword", "specialty"]].assign(origin="user")


def match(descriptions: Iterable[str], keywords: DataFrame) -> DataFrame:
    """The keyword row that wins each description; nulls where none matches.

    The keyword with the most words wins, then the one that starts earliest, since CMS names the
    item first, then the higher row.
    """
    by_first_word = defaultdict(list)
    for row, keyword in enumerate(keywords.keyword):
        phrases = _phrases(keyword)
        by_first_word[phrases[0].split()[0]].append((row, phrases))

    def winner(description: str) -> int:
        text = f" {plain_words(description)} "
        ranked = []
        for word in set(text.split()):
            for row, phrases in by_first_word.get(word, ()):
                start = min(text.find(f" {phrase} ") for phrase in phrases)
                if start >= 0:
                    ranked.append((-sum(len(phrase.split()) for phrase in phrases), start, row))
        return min(ranked)[-1] if ranked else -1

    rows = [winner(description) for description in descriptions]
    return keywords.reset_index(drop=True).reindex(rows).reset_index(drop=True)


def assign_specialties(prices: DataFrame, keywords: DataFrame) -> DataFrame:
    """One row per billing code, matched on its newest description."""
    codes = (
        prices.assign(described=prices.description.notna())
        .sort_values(["described", "year", "description"], na_position="first")
        .drop_duplicates("hcpcs_code", keep="last")[["hcpcs_code", "description"]]
        .reset_index(drop=True)
    )
    return codes.join(match(codes.description.fillna(""), keywords))


def low_coverage(crosswalk: DataFrame) -> str | None:
    missing = crosswalk.hcpcs_code[crosswalk.specialty.isna()]
    if crosswalk.empty or 1 - len(missing) / len(crosswalk) >= MIN_COVERAGE:
        return None
    return (
        f"{len(missing):,} of {len(crosswalk):,} billing codes match no keyword, such as "
        f"{', '.join(missing.head(3))}: extend the table and name it in costs.keywords"
    )


def _phrases(keyword: str) -> list[str]:
    return [plain_words(phrase) for phrase in keyword.split("+")]


def plain_words(text: str) -> str:
    """Lower-case words without punctuation or plural endings."""
    words = " ".join(re.findall(r"[^\W_]+", text.lower()))
    return re.sub(r"(?:(?<=ch|sh|ss)es|(?<=\w\w[^\Wsiu])s)\b", "", words)
