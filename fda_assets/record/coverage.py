"""What the record can tell, and what it cannot."""

from datetime import date

import pandas as pd
from pandas import DataFrame


def coverage(
    recall_products: DataFrame, study_window: DataFrame, as_of: date | None = None
) -> DataFrame:
    """One row. The data's date is the end of follow-up, unless newer recalls lie past it."""
    data_date, newest = study_window.follow_up_end.iloc[0], recall_products.date_initiated.max()
    if newest > data_date:
        data_date = pd.Timestamp(as_of) if as_of else newest + pd.offsets.MonthEnd(0)
    return DataFrame([{"data_date": data_date}])
