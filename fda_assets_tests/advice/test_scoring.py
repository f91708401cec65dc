import json
import subprocess
import sys

import duckdb
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from fda_assets import Scorer
from fda_assets.advice.answer import submissions, wording
from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.answer.watch import watch_list
from fda_assets.advice.model import pools
from fda_assets.advice.model.variants import Models
from fda_assets.assets.registry import all_assets
from fda_assets.cli.main import main
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.formatting import risk
from fda_assets.common.vocabulary import ADVICE
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.values import parse_numbers
from fda_assets.report.dossier import render_dossier
from fda_assets_tests.forward_world import (
    checked,
    days,
    fitted,
    own_submissions,
    store,
    world,
)

ONE = ["--product-code", "AAA", "--predicate", "K101900", "--date", "2022-01-15"]


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return store(tmp_path_factory.mktemp("warehouse"))


@pytest.fixture(scope="module")
def scorer(warehouse):
    return Scorer(warehouse)


def run(capsys, warehouse, *arguments):
    status = main([*map(str, arguments), "--warehouse", str(warehouse)])
    return status, *capsys.readouterr()


def plain(table):
    return table.astype(object).where(table.notna(), None).to_dict("records")


def only_recall(cause):
    recalls = world()["recall_events"].drop_duplicates("k_number", keep=False)
    return recalls[(recalls.root_cause == cause) & (recalls.recall_class == 2)].iloc[0]


@pytest.mark.parametrize("hidden", [[], ["applicant"]])
def test_scores_equal_the_pipelines_risks(scorer, hidden):
    rows = fitted()["network_features"].iloc[200::150]
    rows = rows.assign(firm=None) if hidden else rows
    expected = Models(fitted()["network_model"]).assess(rows)
    results = pd.DataFrame(scorer.score_table(own_submissions(rows.k_number).drop(columns=hidden)))
    assert results.risk.tolist() == expected.risk.tolist()
    limits = fitted()["network_thresholds"].set_index("variant").loc[expected.variant.iloc[0]]
    assert (results.decision == "accept").equals(results.risk <= limits.low)
    assert (results.decision == "reject").equals(results.risk >= limits.high)


@pytest.mark.parametrize("name", ["follow_up_is_covered", "network_beats_chance"])
def test_a_doubt_about_the_model_stands_beside_each_score(tmp_path, name):
    assert name in {check.name for each in all_assets().values() for check in each.checks}
    scorer = Scorer(store(tmp_path, check_results=checked(name, passed=False)))
    assert f"{name} failed" in scorer.score("AAA", "K101900", "2022-01-15")["warnings"]


def test_a_submission_in_the_data_never_sees_itself(scorer, tmp_path):
    recalls = world()["recall_events"]
    number = recalls.k_number.iloc[300]
    row = own_submissions([number])
    (then,) = scorer.score_table(row)
    later = row.assign(date_received="2022-01-01", predicates=[[number, *row.predicates.iloc[0]]])
    (now,) = scorer.score_table(later)
    assert "the submission itself" in " ".join(now["warnings"])
    assert now["warning_codes"][0] == "number_contradicts_date"
    links, devices = world()["predicate_links"], world()["devices"]
    without = store(
        tmp_path,
        devices=devices[devices.k_number != number],
        predicate_links=links[(links != number).all(axis=1)],
        recall_events=recalls[recalls.k_number != number],
    )
    (absent,) = Scorer(without).score_table(row)
    for key in ("risk", "reasons", "flags", "alternatives", "date_received"):
        assert now[key] == then[key] == absent[key]


def test_a_predicates_recall_is_named_only_once_it_has_happened(scorer):
    recall = only_recall("Device Design")
    before, unposted, after = (
        scorer.score("AAA", recall.k_number, recall.date_initiated + days(offset))
        for offset in (-1, 1, 426)
    )
    sentence = f"{recall.k_number} was recalled 14 months before submission: device design"
    assert any(sentence in reason for reason in after["reasons"])
    assert "had a design-related recall" in after["flags"][0]
    assert "not public by then" in unposted["flags"][0]
    assert not before["flags"]
    assert not any(recall.k_number in text for text in before["reasons"] + unposted["reasons"])


def test_other_guidance_flags(scorer):
    def flags(cause):
        return " ".join(scorer.score("AAA", only_recall(cause).k_number, "2022-01-01")["flags"])

    assert "use-related" in flags("Use error")
    assert "Over 10 years old" in flags("Process control")
    assert "related" not in flags("Process control")


def test_alternatives_are_the_newest_with_no_recall_and_have_no_risk(scorer):
    result = scorer.score("BBB", ["K101000", "K101100"], "2018-05-01")
    devices, recalls = world()["devices"].set_index("k_number"), world()["recall_events"]
    assert [each["cited"] for each in result["alternatives"]] == [True, True, False, False, False]
    assert not any("risk" in each for each in result["alternatives"])
    candidates = devices.loc[[each["predicate"] for each in result["alternatives"][2:]]]
    assert set(candidates.product_code) == {"BBB"}
    assert not (candidates.decision_date >= "2018-05-01").any()
    assert not candidates.index.isin(recalls.k_number[recalls.date_initiated <= "2018-05-01"]).any()


def test_an_answer_comes_back_from_its_json_and_fits_its_schema(scorer):
    result = scorer.score("AAA", "K101900 K999999", "2030-01-15")
    answer = Answer.from_json(json.loads(json.dumps(result)))
    assert answer.as_json() == result
    assert [each.code for each in answer.checks] == ["predicate_left_out", "no_applicant"]
    assert "stale_data" in [each.code for each in answer.notes]
    text = wording.scores([answer])
    assert text.index("K999999") < text.index("Reasons") < text.index("newer recalls")
    schema = TypeAdapter(Answer).json_schema(mode="serialization")["properties"]
    assert (schema.keys(), schema["warnings"]["items"]) == (result.keys(), {"type": "string"})


def test_an_answer_that_was_recorded_without_codes_keeps_its_words(scorer):
    later = ("warning_codes", "error_code", "date_given", "frequency", "own_high", "kind_decides")
    stored = {k: v for k, v in scorer.score("AAA", "K101900").items() if k not in later}
    answer = Answer.from_json(stored | {"id": 7})
    assert list(map(str, answer.checks)) == stored["warnings"]
    assert not answer.date_given and "forward test" not in wording.scores([answer])


def test_an_error_has_a_code_and_the_cells_that_were_not_read(scorer):
    table = pd.DataFrame(
        [["AAA", "K101900", "soon"], ["AAA", "Bolt", ""], ["", "K101900", ""], ["AAA", "", ""]],
        columns=["product_code", "predicates", "date_received"],
    )
    answers = scorer.adviser.advise(submissions.read(table, InputSettings()))
    assert [(each.error.code, each.error.values.get("cells")) for each in answers] == [
        ("unreadable_cell", {"date_received": "soon"}),
        ("unreadable_cell", {"predicates": "Bolt"}),
        ("no_product_code", None),
        ("no_predicates", None),
    ]


@pytest.mark.parametrize(
    ("number", "day", "cause"),
    [
        ("K100500", "2022-01-15", "K100500 was received on 2009"),
        ("K101900", "2012-01-15", "K101900 was received on 2020"),
        ("K220001", "2012-01-15", "K220001 is a number of 2022"),
        ("K029998", "2022-01-15", "K029998 is a number of 2002"),
        ("K220001", "2021-12-30", None),
        ("K220001", None, None),
        ("K999999", "2022-01-15", None),
        ("Draft 02", "2022-01-15", None),
    ],
)
def test_a_number_that_contradicts_the_date_is_a_slip(scorer, number, day, cause):
    code = world()["devices"].set_index("k_number").product_code.get(number, "AAA")
    facts = {"k_number": number, "date_received": day, "product_code": code}
    rows = submissions.read(pd.DataFrame([facts | {"predicates": "K100100"}]), InputSettings())
    (recorded,), (scored,) = (scorer.adviser.advise(rows, True, strict) for strict in (True, False))
    assert scored.risk and recorded.error_code == (cause and "number_contradicts_date")
    assert not cause or (cause in str(recorded.error) and scored.checks[0] == recorded.error)


def test_a_mistyped_number_does_not_move_a_score_to_another_devices_day(scorer):
    code = world()["devices"].set_index("k_number").product_code["K100500"]
    slip, plain = (
        scorer.score(code, "K101900", "2022-01-15", k_number=n) for n in ("K100500", None)
    )
    assert (slip["risk"], slip["date_received"]) == (plain["risk"], "2022-01-15")
    undated = {"k_number": "K100500", "product_code": code, "predicates": "K101900"}
    with pytest.raises(InputError, match="long before all of its predicates"):
        scorer.adviser.advise_one(undated, allow_unknown=True)


def test_a_defer_for_being_usual_says_so_everywhere(tmp_path):
    limits = fitted()["network_thresholds"].assign(low=0.001, high=0.002)
    adviser = Scorer(store(tmp_path, network_thresholds=limits)).adviser
    table = pd.DataFrame({"product_code": "AAA", "predicates": world()["devices"].k_number[::40]})
    answers = list(adviser.advise(submissions.read(table, InputSettings())))
    assert all((each.decision == "reject") == (each.risk > each.usual_risk) for each in answers)
    spared = next(each for each in answers if each.spared == "usual")
    rejected = next(each for each in answers if each.decision == "reject")
    assert spared.as_json()["reasons"][0].startswith("Deferred, not rejected")
    for answer in (spared, rejected):
        for text in (wording.scores([answer]), render_dossier(adviser, [answer])):
            words = " ".join(text.split())
            assert f"usual risk in product code AAA is {risk(answer.usual_risk)}" in words
            assert ("Deferred, not rejected" in words) == (answer is spared)
            assert len(answer.reasons) <= 4 and "Before rounding, the risk" not in words


def test_a_missing_applicant_is_named(scorer):
    named, unnamed = (scorer.score("AAA", "K101900", applicant=n) for n in ("Firm3 Medical", "TBD"))
    assert set(unnamed["warning_codes"]) - set(named["warning_codes"]) == {"no_applicant"}


@pytest.mark.parametrize(
    ("column", "text"),
    [("k_number", "x" * 201), ("applicant", "x" * 201), ("predicates", "K101900 " * 2501)],
    ids=lambda each: each[:10],
)
def test_a_text_past_its_limit_is_refused(scorer, tmp_path, column, text):
    table = pd.DataFrame([{"product_code": "AAA", "predicates": "K101900", column: text.strip()}])
    table.to_csv(tmp_path / "long.csv", index=False)
    for source in (table, tmp_path / "long.csv"):
        with pytest.raises(InputError, match=f"{column} has .* the limit is"):
            scorer.score_table(source)


def test_the_percentile_is_within_the_product_code(scorer):
    result = scorer.score("CCC", "K101900", "2022-01-15")
    rows = fitted()["network_features"].query("product_code == 'CCC' and date_received >= '2012'")
    risks = Models(fitted()["network_model"]).assess(rows.assign(firm=None)).risk
    assert result["percentile"] == pytest.approx(100 * (risks < result["risk"]).mean())
    unusual = scorer.score("ZZZ", "K101900", "2030-01-15")
    assert unusual["percentile"] is None
    assert "class I or II" in unusual["warnings"][0]
    assert "newer recalls are missing" in " ".join(unusual["warnings"][1:])


def test_faulty_rows_say_why_and_the_others_are_scored(warehouse, tmp_path, capsys):
    many = " ".join(f"K{100000 + i}" for i in range(501))
    rows = {
        "A,2022-01-04,aaa,k101900; K999999": None,
        "A,2022-01-04,AAA,K101900 K101900": None,
        "B,2022-01-04,QQQ,K101900": "product code QQQ",
        "C,2022-13-45,AAA,K101900": "date_received",
        "D,2022-01-04,AAA,": "predicates is empty",
        "E,2022-01-04,AAA,K999999": "K999999 is not in the data",
        "F,2010-01-04,AAA,K101900": "not received before",
        f"G,2022-01-04,AAA,{many}": "the limit is 500",
        f",2022-01-04,AAA,{many[8:]}": None,
    }
    file = tmp_path / "new.csv"
    file.write_text("\n".join(["k_number,date_received,product_code,predicates", *rows]))
    status, out, _ = run(capsys, warehouse, "score", file, "--json")
    results = json.loads(out)
    assert status == 0
    for result, error in zip(results, rows.values(), strict=True):
        assert error in result["error"] if error else result["error"] is None
        assert (result["risk"] is None) == (result["decision"] is None) == bool(error)
    assert results[0]["risk"] == results[1]["risk"]
    assert "K999999" in results[0]["warnings"][0]
    assert "6 not scored" in run(capsys, warehouse, "score", file)[1]


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    st.just("AAA") | st.text(max_size=4),
    st.just("K101900") | st.text(max_size=12),
    st.none() | st.dates().map(str) | st.text(max_size=10),
    st.none() | st.text(max_size=8),
)
def test_any_input_gives_a_risk_or_an_input_error(scorer, code, predicates, day, name):
    try:
        result = scorer.score(code, predicates, day, k_number=name, applicant=name)
    except InputError as error:
        assert "cannot be scored" in str(error)
    else:
        assert 0 < result["risk"] < 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["score"], "--product-code and --predicate"),
        (["score", "new.csv", *ONE], "not both"),
        (["score", "absent.csv"], "absent.csv"),
        (["score", *ONE, "--html", "new.csv"], "dossier.html"),
        (["score", "--product-code", "AAA", "--predicate", "K999999"], "K999999 is not in"),
        (["lineage", "K999999"], "K999999 is not in"),
        (["lineage", ""], "Not a submission number"),
        (["lineage", "K101900", "--depth", "0"], "1 or more"),
    ],
)
def test_bad_usage_exits_with_2(warehouse, capsys, arguments, message):
    status, _, err = run(capsys, warehouse, *arguments)
    assert status == 2
    assert message in err


def test_unmet_targets_give_a_risk_but_no_advice(tmp_path, capsys):
    limits = fitted()["network_thresholds"].assign(feasible=False, low=None, high=None)
    status, out, _ = run(
        capsys, store(tmp_path, network_thresholds=limits), "score", *ONE, "--json"
    )
    (result,) = json.loads(out)
    assert (status, result["decision"]) == (3, None)
    assert result["risk"] > 0


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("network_thresholds", lambda rows: None, "no complete network model"),
        ("network_thresholds", lambda rows: rows.assign(model_format=99), "format 99.*upgrade"),
        ("network_references", lambda rows: None, "reference predictions"),
        ("network_references", lambda rows: rows[1:], "reference predictions"),
        ("network_model", lambda rows: rows.assign(weight=rows.weight * 1.001), "reference pred"),
        ("network_model", lambda rows: rows[rows.term != "product_code"], "reference pred"),
    ],
)
def test_an_altered_newer_or_missing_model_is_refused(tmp_path, table, change, message):
    with pytest.raises(PipelineError, match=message):
        Scorer(store(tmp_path, **{table: change(fitted()[table])}))


def test_code_that_computes_the_inputs_differently_is_refused(warehouse, monkeypatch):
    monkeypatch.setattr(pools, "RECENCY_YEARS", 4)
    with pytest.raises(PipelineError, match="reference predictions"):
        Scorer(warehouse)


def test_score_names_its_sources_and_loads_no_slow_library(warehouse):
    program = (
        "import sys; from fda_assets.cli.main import main; assert main(sys.argv[1:]) == 0;"
        "assert not {'sklearn', 'scipy', 'matplotlib', 'dagster'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", program, "score", *ONE, "--warehouse", warehouse]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    for words in ("Simulated data", "network model", "2021-12-31", ADVICE, "not cause"):
        assert words in " ".join(out.split())


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"k_number": "K220001", "date_received": "2022-01-04", "predicates": ["K101900"] * 2},
        {"applicant": "A & B Co., Inc.", "country": "NA", "clearance_type": "Special"},
        {"product_code": "NAN", "applicant": "None", "k_number": None, "country": ""},
        {"applicant": "Two  spaces", "clearance_type": "30-day"},
        {"k_number": "intake-4711", "applicant": "Dräger (US) O'Neil A/S + Co."},
        {"k_number": "k 220001", "applicant": "N/A"},
        {"k_number": "NA", "applicant": "株式会社"},
        {"date_received": "2022-02-30"},
    ],
)
def test_one_plain_row_is_read_as_any_table_would_be(given):
    rows = pd.DataFrame([{"product_code": "AAA", "predicates": "K101900 K101800"} | given] * 2)
    one, both = (submissions.read(each, InputSettings()) for each in (rows[:1], rows))
    assert plain(one) == plain(both[:1])


@settings(max_examples=10, derandomize=True, deadline=None, database=None)
@given(st.lists(st.from_regex(submissions.ONLY_A_LABEL, fullmatch=True), max_size=30))
def test_what_is_taken_for_a_mere_label_holds_no_number(labels):
    tricky = ["k-220001", "DEN-200001", "no-K220001", "case-k-220001", "id_K220001", "bk_1"]
    taken = [each for each in (*labels, *tricky) if submissions.ONLY_A_LABEL.fullmatch(each)]
    assert parse_numbers(pd.Series(taken, dtype="str")).isna().all()


def test_lineage_equals_a_recursive_query(scorer, warehouse, capsys):
    found = scorer.lineage("k 101000")
    links = duckdb.from_df(world()["predicate_links"])
    for side, (start, end) in {
        "ancestors": ("k_number", "predicate"),
        "descendants": ("predicate", "k_number"),
    }.items():
        sql = f"""
            with recursive walk(number, depth) as (
                select 'K101000', 0
                union select {end}, depth + 1 from walk, links where {start} = number
            ) select number, min(depth) from walk where depth > 0 group by 1"""
        depths = {each["k_number"]: each["depth"] for each in found[side]}
        assert depths == dict(links.query("links", sql).fetchall())
    family = [found, *found["ancestors"], *found["descendants"]]
    recalled = {each["k_number"] for each in family if each["recalls"]}
    assert recalled == {each["k_number"] for each in family} & set(
        world()["recall_events"].k_number
    )
    tree = run(capsys, warehouse, "lineage", "K101000")[1]
    assert all(tree.count(each["k_number"]) == 1 for each in family)
    assert tree.count("RECALLED") == len(recalled)
    assert {each["depth"] for each in scorer.lineage("K101000", 2)["ancestors"]} == {1, 2}


def test_the_watch_list_ranks_unrecalled_devices(scorer):
    adviser = scorer.adviser
    listed = watch_list(adviser.record, adviser.recalls, adviser.release.model.models)
    assert listed["rank"].tolist() == list(range(1, len(listed) + 1))
    assert listed.risk.is_monotonic_decreasing
    assert not listed.k_number.isin(world()["recall_events"].k_number).any()
    assert listed.date_received.min() >= pd.Timestamp("2012")
    devices = world()["devices"]
    firm_rate = (
        devices.k_number.isin(world()["recall_events"].k_number).groupby(devices.applicant).mean()
    )
    assert firm_rate[listed.applicant[:30]].mean() > 2 * firm_rate.mean()
    assert listed.reasons.str.contains("risk ×").all()
