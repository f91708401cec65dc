"""What a model advises for the record's last year of submissions."""

import pandas as pd
from pandas import DataFrame

from fda_assets.advice.network.frozen import FrozenModel
from fda_assets.advice.network.inputs import describe_record
from fda_assets.advice.network.record import Record


def recent_advice(record: Record, model: FrozenModel) -> DataFrame:
    """Each as on its day of receipt. The year ends with the newest device that has a predicate."""
    received = record.devices.date_received.iloc[record.child]
    last = received[received <= record.data_date].max()
    rows = describe_record(record, last - pd.DateOffset(years=1) + pd.Timedelta(days=1), last)
    advice = model.advise(rows)[["risk", "decision"]]
    return rows[["k_number", "date_received", "product_code"]].join(advice)
