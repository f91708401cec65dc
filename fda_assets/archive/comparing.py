"""How two versions of a table differ."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas import DataFrame, Series

# Another processor or linear algebra library moves the last digits of a fit.
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-6, 1e-12


def differences(archived: DataFrame, fresh: DataFrame, key: Sequence[str]) -> list[str]:
    """A sentence for each thing that differs. Rows are paired by their key, else in order."""
    found = [f"the column {name} is no longer made" for name in archived if name not in fresh]
    if archived.empty or fresh.empty:  # pandas cannot merge two empty columns of text
        counts = f"rows: {len(archived):,} in the archive, {len(fresh):,} in this run"
        return found + [counts] * (len(archived) != len(fresh))
    if not (key and set(key) <= set(archived) and _alike(archived, fresh, key)):
        key = ["row number"]
        archived, fresh = (each.reset_index(names=key) for each in (archived, fresh))
    pairs = archived.merge(fresh, "outer", list(key), suffixes=("", " now"), indicator=True)
    for side, words in (("left_only", "only in the archive"), ("right_only", "only in this run")):
        if count := (pairs._merge == side).sum():
            found.append(f"rows {words}: {count:,}")
    pairs = pairs[pairs._merge == "both"]
    for name in (name for name in archived if name in fresh and name not in key):
        if change := _change(pairs[name], pairs[f"{name} now"]):
            found.append(f"{name} differs in {change}")
    return found


def _alike(archived: DataFrame, fresh: DataFrame, key: Sequence[str]) -> bool:
    """Whether the key can pair them: it has the same types in both, and names one row each."""
    same_types = all(archived[name].dtype == fresh[name].dtype for name in key)
    return same_types and not archived.duplicated(list(key)).any()


def _change(before: Series, now: Series) -> str | None:
    numeric = all(map(pd.api.types.is_any_real_numeric_dtype, (before, now)))
    if numeric:
        same = np.isclose(before, now, RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE, equal_nan=True)
    else:
        same = (before.astype(object) == now.astype(object)) | (before.isna() & now.isna())
    if same.all():
        return None
    before, now = before[~same], now[~same]
    rows = f"{len(before):,} of {len(same):,} rows"
    if numeric and (gaps := (before - now).abs()).notna().any():
        row = gaps.idxmax()
        return f"{rows}, by up to {gaps[row]:.3g} ({before[row]:.9g} became {now[row]:.9g})"
    return f"{rows} (such as {str(before.iloc[0])!r:.80}, which became {str(now.iloc[0])!r:.80})"
