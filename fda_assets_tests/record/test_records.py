from datetime import date

import pandas as pd
import pytest

from fda_assets.assets.registry import all_assets
from fda_assets.common.errors import InputError
from fda_assets.config.datasets import NEWER_LINKS
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers import readers
from fda_assets.record import cleaning, links, recalls
from fda_assets.warehouse.store.schema import conform, to_frame

OPTIONS = InputSettings(max_rejected_share=0.5)


def stored(name, rows):
    """The rows as the next asset would get them."""
    columns = all_assets()[name].columns
    return to_frame(conform(pd.DataFrame(rows).reindex(columns=[c.name for c in columns]), columns))


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    return [tmp_path / name]


@pytest.fixture
def devices(tmp_path):
    text = """k_number,date_received,decision_date,product_code
K000001,2000-01-01,2000-03-01,AAA
K000002,2000-02-01,2003-01-01,AAA
K000003,2000-03-01,,AAA
K000008,2001-01-01,2001-06-01,AAA
K000009,2001-01-01,2001-06-01,AAA
"""
    return stored(
        "device_rows", readers.read_devices(written(tmp_path, "devices.csv", text), [], OPTIONS)
    )


def judged(devices, imported=(), cited=(), corrected=(), admit_references=False):
    def of_k9(name, rows):
        return stored(name, [{"k_number": "K000009"} | row for row in rows])

    corrections = of_k9("correction_rows", [{"predicate": p, "action": a} for p, a in corrected])
    table = links.judge(
        of_k9("link_rows", [{"predicate": p} for p in imported]),
        of_k9(
            "citations", [{"identifier": p, "role": role, "is_primary": False} for p, role in cited]
        ),
        corrections,
        devices,
        admit_references,
    )
    return table, corrections


def usable(*arguments, **options):
    table, _ = judged(*arguments, **options)
    return sorted(table[table.reason.isna()][["predicate", "origin"]].itertuples(False, None))


def test_each_unusable_link_is_kept_with_its_reason(devices):
    expected = {
        "K000001": "",
        "K000002": "the predicate was not cleared earlier",
        "K000003": "",
        "K000008": "the predicate was not received earlier",
        "K000009": "the device cites itself",
        "K999999": "the predicate has no record",
    }
    table, _ = judged(devices, imported=[*expected, "K000001"])
    assert len(table) == len(expected)
    assert table.set_index("predicate").reason.fillna("").to_dict() == expected


def test_corrections_outrank_summaries_which_outrank_lists(devices):
    one, three = "K000001", "K000003"
    assert usable(devices, [one, three], [(one, "predicate")]) == [(one, "extracted")]
    assert usable(devices, [one, three], [(one, "reference")]) == [(three, "imported")]
    assert usable(devices, [one], [("K999999", "predicate")]) == [(one, "imported")]
    assert usable(devices, [], [(one, "reference")], admit_references=True) == [(one, "extracted")]
    assert usable(devices, [one], [(one, "predicate")], [(one, "add")]) == [(one, "corrected")]
    swapped = usable(devices, [one], [(one, "predicate")], [(one, "remove"), (three, "add")])
    assert swapped == [(three, "corrected")]


def test_the_newer_list_outranks_the_older_for_the_devices_that_it_has(tmp_path, devices):
    older = "device,predicate\nK000009,K000001\nK000009,K000003\nK000008,K000003\n"
    newer = "citing,predicate\nK000009,K000001\nK000003,K000001\n"
    paths = written(tmp_path, "predicates.csv", older) + written(tmp_path, NEWER_LINKS, newer)
    rows = stored("link_rows", readers.read_links(paths, OPTIONS))
    table = links.judge(
        rows, stored("citations", []), stored("correction_rows", []), devices, False
    )
    assert table.set_index(["k_number", "predicate"]).reason.fillna("").str[:23].to_dict() == {
        ("K000003", "K000001"): "",
        ("K000008", "K000003"): "",
        ("K000009", "K000001"): "",
        ("K000009", "K000003"): "the newer list outranks",
    }
    assert len(table) == 4


@pytest.mark.parametrize(
    ("correction", "idle"),
    [(("K000001", "remove"), False), (("K000003", "remove"), True), (("K999999", "add"), True)],
)
def test_a_correction_without_effect_is_named(devices, correction, idle):
    problem = links.idle_corrections(*judged(devices, ["K000001"], corrected=[correction])).problem
    assert (correction[0] in (problem or "")) == idle


@pytest.mark.parametrize(
    ("predicate", "fails"),
    [("K000001", False), ("K000002", True), ("K000008", True), ("K999999", True)],
)
def test_the_check_that_links_point_back(devices, predicate, fails):
    table = pd.DataFrame([{"k_number": "K000009", "predicate": predicate}])
    assert bool(links.not_pointing_back(table, devices).problem) == fails


def test_as_of_goes_by_the_decision_else_the_receipt(devices):
    assert cleaning.devices_as_of(devices, date(2000, 3, 1)).k_number.tolist() == [
        "K000001",
        "K000003",
    ]


RECALLS = """\
product_res_number,res_event_number,event_date_initiated,event_date_posted,k_numbers,classification
Z-1,7,2010-05-01,2010-04-01,K000001 K000002,Class II
Z-2,7,2010-04-20,,k000001,
Z-3,8,0013-03-05,2013-05-01,K000001,Not Yet Classified
,,2014-01-01,,K000003,
,,2014-01-01,,K000003,
Z-4,9,2015-01-01,,,Class I
Z-5,10,2199-01-01,,K000001,Class I
"""


def test_products_make_events_with_the_earliest_date_and_the_worst_class(tmp_path, devices):
    rows = stored(
        "recall_rows", readers.read_recalls(written(tmp_path, "recalls.csv", RECALLS), OPTIONS)
    )
    reports = stored(
        "enforcement_rows", [{"recall_number": "Z-2", "event_id": "7", "classification": 1}]
    )
    products = recalls.products(rows, reports, None)
    events = recalls.events(products, devices).sort_values(["k_number", "event_id"])
    found = events.assign(day=events.date_initiated.astype(str))
    assert events.recall_class.isna().equals(events.class_assumed)
    found = recalls.with_assumed_class(found)
    assert found[["k_number", "day", "recall_class", "class_assumed"]].values.tolist() == [
        ["K000001", "2010-04-20", 1, False],
        ["K000001", "2013-03-05", 2, True],
        ["K000002", "2010-05-01", 2, False],
        ["K000003", "2014-01-01", 2, True],
        ["K000003", "2014-01-01", 2, True],
    ]
    assert events.date_posted.iloc[0] == pd.Timestamp("2010-05-01")
    assert products.date_initiated.max() == pd.Timestamp("2015-01-01")
    assert recalls.products(rows, reports, date(2010, 4, 30)).product_id.tolist() == ["Z-2"]
    problem = cleaning.describe_rejected(cleaning.rejected([rows]))
    assert "recalls.csv, row 8: event_date_initiated is in the future" in problem


def test_a_file_whose_numbers_match_no_device_is_named(tmp_path, devices):
    def warning(*numbers):
        text = "k_numbers,event_date_initiated\n" + "".join(f"{n},2010-01-01\n" for n in numbers)
        paths = written(tmp_path, "recalls.csv", text)
        rows = stored("recall_rows", readers.read_recalls(paths, OPTIONS))
        return cleaning.many_unmatched(devices, rows, stored("link_rows", [])).problem

    assert "2 of 3 in recalls.csv, such as K999999" in warning("K000001 K999999", "K999998", "")
    assert warning(*["K000001"] * 4, "K999999", "", "") is None


def test_rows_in_another_order_are_the_same_rows(tmp_path):
    header, *lines = RECALLS.splitlines()[:-1]
    tables = [
        readers.read_recalls(written(tmp_path, "recalls.csv", "\n".join([header, *order])), OPTIONS)
        for order in (lines, lines[::-1])
    ]
    pd.testing.assert_frame_equal(*tables)


def test_a_repeated_number_is_set_aside_and_only_a_conflict_warns(tmp_path):
    text = "k_number,date_received,product_code\nK1,2000-01-01,AAA\nK1,2000-01-01,AAA\n"

    def warning(text):
        rows = readers.read_devices(written(tmp_path, "devices.csv", text), [], OPTIONS)
        assert cleaning.usable(rows).product_code.tolist() == ["AAA"]
        return cleaning.describe_rejected(cleaning.rejected([rows]))

    assert warning(text) is None
    assert "row 4: another row has this k_number" in warning(text + "K1,1999-01-01,\n")


@pytest.mark.parametrize(
    ("lines", "message"),
    [("K1,K2,drop", "row 2: action must be add or remove"), ("K1,K2,add\nK1,K2,Remove", "both")],
)
def test_a_faulty_correction_stops_the_run(tmp_path, lines, message):
    paths = written(tmp_path, "corrections.csv", f"k_number,predicate,action\n{lines}\n")
    with pytest.raises(InputError, match=message):
        readers.read_corrections(paths, OPTIONS)


def test_a_recall_from_before_its_device_is_not_that_devices(tmp_path, devices):
    text = "k_numbers,event_date_initiated\nK000001 K000009,2000-06-01\n"
    rows = readers.read_recalls(written(tmp_path, "recalls.csv", text), OPTIONS)
    products = recalls.products(stored("recall_rows", rows), stored("enforcement_rows", []), None)
    events = recalls.events(products, devices)
    assert events.k_number.tolist() == ["K000001"]
    assert "1 of 2 recalls began before" in recalls.many_left_out(events, products, devices).problem
    assert recalls.many_left_out(events, products, devices.head(1)).problem is None


@pytest.mark.parametrize(
    ("numbers", "grade", "expected"),
    [
        ("K123456", "Class I Recall", 1),
        ("exempt", "cl. 3", 3),
        ("K123456", "Class IV", "classification 'Class IV' is not a class"),
        ("K123456 654321", "", "lacks its letter"),
    ],
)
def test_a_recalls_class_and_numbers_are_read_or_refused(tmp_path, numbers, grade, expected):
    text = f"k_numbers,event_date_initiated,classification\n{numbers},2010-01-01,{grade}\n"
    paths = written(tmp_path, "recalls.csv", text)
    if isinstance(expected, int):
        assert readers.read_recalls(paths, OPTIONS).recall_class[0] == expected
    else:
        with pytest.raises(InputError, match=expected):
            readers.read_recalls(paths, OPTIONS)


def test_a_recall_keeps_its_reason_and_takes_what_it_lacks_from_its_report(tmp_path, devices):
    text = """k_numbers,event_date_initiated,event_id,recall_number,product_code,reason_for_recall
K000001,2015-01-01,7,Z-1,IZL--,It may crack.
K000001,2015-01-01,7,Z-2,N/A,
"""
    rows = readers.read_recalls(written(tmp_path, "recalls.csv", text), OPTIONS)
    report = {"recall_number": "Z-2", "event_id": "7", "recalling_firm": "Acme"}
    reports = stored("enforcement_rows", [report | {"reason_for_recall": "It may leak."}])
    products = recalls.products(stored("recall_rows", rows), reports, None).sort_values(
        "product_id"
    )
    assert products.product_code.fillna("").tolist() == ["IZL", ""]
    assert products.recalling_firm.tolist() == ["Acme", "Acme"]
    assert recalls.events(products, devices).reason.tolist() == ["It may crack. / It may leak."]


def test_a_design_fault_is_kept_among_an_events_causes(devices, tmp_path):
    text = """k_numbers,event_date_initiated,res_event_number,root_cause_description
K000001,2005-01-01,7,Component change control
K000001,2005-01-01,7,Device Design
K000001,2005-01-01,7,
K000008,2005-01-01,8,
"""
    rows = readers.read_recalls(written(tmp_path, "recalls.csv", text), OPTIONS)
    products = recalls.products(stored("recall_rows", rows), stored("enforcement_rows", []), None)
    events = recalls.events(products, devices).sort_values("event_id")
    assert events.root_cause.fillna("").tolist() == ["Device Design", ""]
