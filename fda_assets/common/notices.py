"""Warnings and errors as a code with values. Their words are all here, and no logic reads them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from fda_assets.common.formatting import counted, span

MAX_NAMED = 5


@dataclass(frozen=True)
class Notice:
    """One that was recorded, or that a reader of files has worded, has the value `text`."""

    code: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.values.get("text") or WORDING[self.code](**self.values)

    @property
    def is_standing(self) -> bool:
        """Whether it is about the data or the model, so that there is nothing to check."""
        return self.code in STANDING


def notice(code: str, **values: Any) -> Notice:
    return Notice(code, values)


# A field of this type is a sentence in the JSON.
Worded = Annotated[
    Notice,
    BeforeValidator(lambda each: notice("recorded", text=each) if isinstance(each, str) else each),
    PlainSerializer(str, return_type=str),
    WithJsonSchema({"type": "string"}),
]


def _devices(numbers: Sequence[str], family: bool) -> str:
    if family:
        return f"{len(numbers):,} in its family"
    return f"{len(numbers):,} of these devices" if numbers[MAX_NAMED:] else ", ".join(numbers)


def _predicate_fault(number: str, fault: str, day: str) -> str:
    ending = {
        "unknown": "is not in the data",
        "itself": "is the submission itself",
        "later": f"was not received before {day}",
    }
    return f"predicate {number[:20]} {ending[fault]}"


def _no_usable_predicate(
    faults: Sequence[Mapping[str, str]], unused: str | None, lacking: Sequence[str] = ()
) -> str:
    causes = [*(_predicate_fault(**each) for each in faults), *filter(None, [unused])]
    notes = "".join(f". Note that {each}" for each in lacking)
    return f"no usable predicate: {'; '.join(causes[:MAX_NAMED])}{notes}"


def _no_product_code(candidates: Sequence[str]) -> str:
    perhaps = f" (perhaps {' or '.join(candidates)})" if candidates else ""
    return f"its product code was not found{perhaps}; state it"


def _number_contradicts_date(
    number: str, day: str, received: str | None = None, year: int | None = None
) -> str:
    known = f"was received on {received}" if received else f"is a number of {year}"
    return f"{number} {known}, but the date given is {day}: check the number and the date"


def _unmatched_recalls(firm_known: bool, without_firm: int, without_code: int) -> str:
    whose = "the recalling" if firm_known else "its"
    causes = {
        f"{whose} firm is unknown, so {counted(without_firm, 'recall')} with no number under its "
        "product code": without_firm,
        f"{counted(without_code, 'recall')} by its firm with neither a number nor a product "
        "code": without_code,
    }
    return "; ".join(f"{cause} could not be matched to it" for cause, n in causes.items() if n)


def _events_unnumbered(early: int, devices: int, year: int) -> str:
    who = "it was" if devices == 1 else f"{early:,} of the devices were"
    return (
        f"adverse events are not all known, since {who} received before {year}, when few reports "
        "carried a number"
    )


Wording = dict[str, Callable[..., str]]

# Why a submission is not scored. A reader words unreadable_cell, unreadable_row, unreadable_file.
ERRORS: Wording = {
    "no_product_code": _no_product_code,
    "unknown_product_code": lambda product_code: (
        f"product code {product_code[:20]} is not in the data; check it against FDA's "
        "classification"
    ),
    "number_of_other_device": lambda number, product_code, day: (
        f"{number} is on record under product code {product_code}, received on {day}: check the "
        "number"
    ),
    "number_contradicts_date": _number_contradicts_date,
    "number_older_than_predicates": lambda number, received: (
        f"{number} was received on {received}, long before all of its predicates: check the number"
    ),
    "too_long": lambda column, length, limit: (
        f"its {column} has {length:,} characters, and the limit is {limit:,}"
    ),
    "too_many_predicates": lambda count, limit: (
        f"it cites {count:,} predicates, and the limit is {limit}"
    ),
    "no_usable_predicate": _no_usable_predicate,
    "no_predicates": lambda: "predicates is empty",
}

# What to check about one submission or device. A reader words column and document.
CHECKS: Wording = {
    "predicate_left_out": lambda **fault: f"{_predicate_fault(**fault)}, so it is left out",
    "not_a_number": lambda unused: f"among the predicates, {unused}",
    "own_facts_only": lambda: "its predicates are unknown, so it is ranked on its own facts",
    "no_date": lambda day: f"no date is given, so it is scored as of {day}",
    "already_on_record": lambda number, day: (
        f"{number} is already in the data, so it is scored as of {day}, by a model that was "
        "fitted later"
    ),
    "untested_class": lambda product_code: (
        f"{product_code} is not known as class I or II, on which the model was trained and tested"
    ),
    "no_applicant": lambda: (
        "no applicant is given, so the risk leaves out the firm's record; name it for a better one"
    ),
    "unusable_applicant": lambda: "the applicant is not used, since it is no usable name",
    "new_applicant": lambda: (
        "no earlier device has this applicant, so it counts as new; check the spelling"
    ),
    "unseen_value": lambda column, value: (
        f"the {column.replace('_', ' ')} {value[:20]} is not used, since the model learned from "
        "no device with it"
    ),
    "recall_not_yet_public": lambda number, initiated, public: (
        f"the recall of {number} on {initiated} counts as public only from {public}, so it is not "
        "in the risk"
    ),
    "firm_recalls_not_yet_public": lambda count: (
        f"the risk leaves out {counted(count, 'recall')} in the applicant's name, not public "
        "before the month of submission"
    ),
    "recalls_not_covered": lambda numbers, family, in_part, since: (
        f"the recalls of {_devices(numbers, family)} are "
        f"{'known in part' if in_part else 'unknown'}, since the source covers only clearances "
        f"from {since}"
    ),
    "unmatched_recalls": _unmatched_recalls,
    "no_code_to_match": lambda: (
        "its product code is unknown, so no recall without a number is matched to it"
    ),
}

# Limits of the data and the model, which the submitter's facts cannot mend.
STANDING: Wording = {
    "model_doubt": lambda text: text,
    "source_incomplete": lambda text: text,
    "unnumbered_recalls": lambda share: (
        f"{share:.0%} of the source's recall rows name no 510(k), so all figures on recalls are "
        "lower bounds"
    ),
    "no_unnumbered_recalls": lambda: (
        "the source holds no recall without a number, so any such recall is unknown"
    ),
    "stale_data": lambda days: (
        f"the data ends {span(days)} before this submission, so newer recalls are missing"
    ),
    "ancestry_ends": lambda numbers, family: (
        f"the predicates of {_devices(numbers, family)} are unknown, so the ancestry ends there"
    ),
    "recall_class_unknown": lambda number, count: (
        f"the class of {counted(count, 'recall')} of {number} is unknown, so the Class I flag "
        "cannot be judged"
    ),
    "applicant_not_learned": lambda: "the applicant is not used, since the model learned from none",
    "no_event_files": lambda: (
        "adverse events are unknown, since this warehouse holds no adverse event files"
    ),
    "no_events_public": lambda: (
        "adverse events are unknown, since none in the files was public by then"
    ),
    "no_devices": lambda: "adverse events are unknown, since no device is on record",
    "events_too_new": lambda: "adverse events are unknown, since the files end earlier",
    "events_unnumbered": _events_unnumbered,
    "events_lacking": lambda periods: (
        f"adverse events are not all known, since the files hold too few reports for {periods}"
    ),
    "events_stopped": lambda month: (
        f"adverse events after {month} are not all known, since the files have not grown since then"
    ),
}

WORDING = ERRORS | CHECKS | STANDING
