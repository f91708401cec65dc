"""What a submission is called: by an FDA number, by a label, or by nothing."""

import re

from pandas import Series

from fda_assets.desk.storage.database import storable
from fda_assets.ingest.readers.numbers import NUMBER
from fda_assets.ingest.readers.values import parse_numbers

FDA_NUMBER = re.compile(rf"(?![A-Z]+0+$){NUMBER}")  # K000000 stands in for a number not yet known
# In capitals, and without what is neither a letter nor a digit.
PLACEHOLDER = re.compile(
    r"|0+|X{2,}|(K|DEN|P|BK)([0-9]{0,4}X{2,}|N{4,}|0{4,}|TBD)|TB[ACD]|NA|NAN|NIL|NONE|NULL|NEW"
    r"|DRAFT|PENDING|UNKNOWN|UNASSIGNED|MISSING|BLANK|NONUMBER|TOBE[A-Z]+"
    r"|NOT(YET)?(GIVEN|KNOWN|ASSIGNED|AVAILABLE|APPLICABLE)"
)


def fda_number(text: str) -> str | None:
    """However it is spelt."""
    if not FDA_NUMBER.fullmatch(number := text.strip().upper()):
        number = parse_numbers(Series([storable(text)], dtype="str")).fillna("")[0]
    return number if FDA_NUMBER.fullmatch(number) else None


def number_and_label(name: str | None) -> tuple[str | None, str | None]:
    """Of a submission's `k_number`, in which the reader has already spelt any number right."""
    return (name, None) if name and FDA_NUMBER.fullmatch(name) else (None, storable(name))


def is_placeholder(label: str) -> bool:
    return "??" in label or bool(PLACEHOLDER.fullmatch(re.sub(r"[\W_]", "", label.upper())))
