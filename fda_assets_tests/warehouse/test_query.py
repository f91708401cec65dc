from concurrent.futures import ThreadPoolExecutor

import duckdb
import pandas as pd
import pytest

from fda_assets.warehouse.store.query import query


def test_a_query_sees_only_its_own_frames():
    def total(n):
        return query("select sum(x)::int total from t", t=pd.DataFrame({"x": [n] * 1000})).total[0]

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(total, range(40))) == [1000 * n for n in range(40)]
    with pytest.raises(duckdb.CatalogException):
        query("from t")
