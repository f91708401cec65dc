"""The floor and the hold, the firm's record, what is unknown, the audit and the reasons."""

import re

import numpy as np
import pandas as pd
import pytest

from fda_assets import InputError, Scorer
from fda_assets.advice.answer import wording
from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.answer.watch import watch_list
from fda_assets.advice.forward import audit
from fda_assets.predicates import guidance
from fda_assets.predicates.recalls import Recall
from fda_assets.record.coverage import coverage
from fda_assets.record.firm_names import firms_and_brands
from fda_assets.record.graph import MODEL_FORMAT
from fda_assets_tests.forward_world import days, fitted, store, world
from fda_assets_tests.real_data import DATA, needs_real_data
from fda_assets_tests.running import cli

DAY = "2022-01-15"


@pytest.fixture(scope="module")
def scorer(tmp_path_factory):
    return Scorer(store(tmp_path_factory.mktemp("warehouse")))


def with_each_predicate(scorer, code, **facts):
    cited = world()["devices"].iloc[::8]
    table = pd.DataFrame({"product_code": code, "predicates": cited.k_number, "date": DAY, **facts})
    found = pd.DataFrame(scorer.score_table(table.rename(columns={"date": "date_received"})))
    return found.assign(cited_code=cited.product_code.to_numpy())


@pytest.mark.parametrize("facts", [{}, {"applicant": "Firm7 Medical"}])
def test_no_predicate_takes_a_risk_below_the_floor(tmp_path, facts):
    never_held = fitted()["network_thresholds"].assign(low=0.0)
    scorer = Scorer(store(tmp_path, network_thresholds=never_held))
    own = scorer.score("BBB", [], DAY, allow_unknown_predicates=True, **facts)["risk"]
    model = scorer.adviser.release.model.models.by_variant[f"with{'out' * (not facts)} applicant"]
    found = with_each_predicate(scorer, "BBB", **facts)
    raised = found[["cannot take the risk below" in " ".join(each) for each in found.reasons]]
    assert 0.7 < model.floor <= 0.9 and len(raised)
    assert raised.risk.tolist() == pytest.approx([model.floor * own] * len(raised))
    assert found.risk.min() == pytest.approx(model.floor * own)
    assert found.risk.max() > 1.2 * own


def test_without_a_related_predicate_nothing_is_accepted(tmp_path):
    limits = fitted()["network_thresholds"].assign(low=0.9, high=0.95)
    scorer = Scorer(store(tmp_path, network_thresholds=limits))
    found = with_each_predicate(scorer, "AAA")
    # BBB and CCC share its specialty, and firms of FFF often file under AAA.
    related = found.cited_code.isin(["AAA", "BBB", "CCC", "FFF"])
    assert (found.decision == "accept").equals(related)
    for row in found[~related].itertuples():
        assert 0.9 < row.risk < 0.901
        assert guidance.UNRELATED in row.flags and "held just above" in row.reasons[0]
    early = world()["devices"].query("product_code == 'FFF'").k_number.iloc[0]
    assert scorer.score("AAA", early, "2005-06-01")["decision"] == "defer"  # not yet often

    unknown = ["score", "--product-code", "AAA", "--predicate", "K999999", "--warehouse", tmp_path]
    assert cli(*unknown).status == 2
    (result,) = cli(
        *unknown, "--allow-unknown-predicates", "--json", "--html", tmp_path / "a.html"
    ).json
    assert (result["decision"], result["predicates"]) == ("defer", [])
    assert "held just above" in result["reasons"][0]
    by_name = scorer.score("AAA", "a device from before 1976", allow_unknown_predicates=True)
    assert by_name["risk"] == result["risk"]
    with pytest.raises(InputError, match="predicates is empty"):
        scorer.score("AAA", [])


def test_the_firms_record_equals_a_plain_count():
    events = world()["recall_products"]
    public = events.date_posted.fillna(events.date_initiated + days(90))
    firms, _ = firms_and_brands(events.recalling_firm, MODEL_FORMAT)
    for row in fitted()["network_features"].iloc[::97].itertuples():
        day = row.date_received.replace(day=1)
        own = events[(firms == row.firm) & (public < day)]
        fading = np.exp(-(day - own.date_initiated).dt.days / 365.25 / 3).sum()
        assert (row.firm_has_recall, row.firm_recall_score) == pytest.approx(
            (min(len(own), 1), fading)
        )


def test_a_recall_counts_against_its_firm_without_a_number(scorer, tmp_path):
    extra = (
        world()["recall_products"].tail(3).assign(k_number=None, recalling_firm="NEWCO USA, Inc.")
    )
    products = pd.concat(
        [world()["recall_products"], extra.assign(date_posted=pd.Timestamp("2021-11-01"))]
    )
    marked = Scorer(store(tmp_path, recall_products=products.reset_index(drop=True)))
    before, after = (
        each.score("AAA", "K101900", DAY, applicant="Newco Ltd") for each in (scorer, marked)
    )
    assert after["risk"] > before["risk"]
    assert "counts as new" in " ".join(before["warnings"])
    too_soon = marked.score("AAA", "K101900", "2021-11-20", applicant="Newco Ltd")
    assert "in the applicant's name, not public before" in " ".join(too_soon["warnings"])
    assert scorer.score("AAA", "K101900", DAY, applicant="N/A") == scorer.score(
        "AAA", "K101900", DAY
    )


def test_a_space_does_not_split_the_applicants_record(scorer):
    spelt = ("Firm7 Medical", "FIRM7MEDICAL, Inc.", "firm7-medical", "Firm 3 Elsewhere")
    *same, other = (scorer.score("AAA", "K101900", DAY, applicant=each)["risk"] for each in spelt)
    assert len(set(same)) == 1 and other not in same


def test_coverage_is_inferred_or_stated():
    devices, events, products = (
        world()[n] for n in ("devices", "recall_events", "recall_products")
    )
    cleared = devices.decision_date.fillna(devices.date_received)
    late = events[events.k_number.isin(devices.k_number[cleared >= "2010"])]
    unnamed = products.assign(k_number=products.k_number.mask(np.arange(len(products)) % 4 == 0))
    found = coverage(devices, unnamed, late, world()["study_window"]).iloc[0]
    assert (found.recalls_from.year, found.uncovered_devices) == (2010, (cleared < "2010").sum())
    assert found.unnamed_share == pytest.approx(0.25, abs=0.01)
    stated = coverage(
        devices, products, late, world()["study_window"], None, pd.Timestamp("2012-05-01")
    )
    assert stated.recalls_from[0] == pd.Timestamp("2012-05-01")


def test_what_is_unknown_is_said(tmp_path):
    links, events = world()["predicate_links"], world()["recall_events"]
    old = next(n for n in world()["devices"].k_number[100:] if n not in set(events.k_number))
    covered = fitted()["record_coverage"].assign(
        recalls_from=pd.Timestamp("2015"), unnamed_share=0.35
    )
    scorer = Scorer(
        store(tmp_path, record_coverage=covered, predicate_links=links[links.k_number < "K101800"])
    )
    result = scorer.score("AAA", [old], DAY, country="ZZ")
    text = " ".join(wording.scores([Answer.from_json(result)]).split())
    for words in (": recalls unknown", "35% of the source's", "the country ZZ is not used"):
        assert words in text
    assert "No predicate had" not in text and "unknown" in wording.no_flags(
        Answer.from_json(result)
    )
    recent = (world()["devices"].date_received >= "2014").sum()
    assert all(int(total) < recent for total in re.findall(r"\d+ of (\d+),", text))

    family = max(
        scorer.adviser.lookup.compare(world()["devices"].k_number[1780:1800]),
        key=lambda each: len(each.recalled_ancestors) * each.ancestors_with_unknown_recalls,
    )
    unknown, in_part = map(str, family.warnings[:2])
    assert f"of {family.ancestors_with_unknown_recalls} in its family are unknown" in unknown
    assert "known in part" in in_part

    tree = cli("lineage", old, "K101900", "--warehouse", tmp_path).out
    assert "Ancestors: unknown" in tree and "recalls unknown" in tree
    assert [each["predicates_known"] for each in map(scorer.lineage, (old, "K101900"))] == [
        True,
        False,
    ]
    adviser = scorer.adviser
    listed = watch_list(adviser.record, adviser.recalls, adviser.release.model.models)
    unlinked = listed[listed.k_number >= "K101800"]
    assert len(unlinked) > 100 and not unlinked.predicates_known.any()
    assert unlinked.reasons.str.contains("own facts").all()
    assert not unlinked.reasons.str.contains("links from").any()


def test_a_fresh_recall_and_one_without_a_flag_are_named(scorer):
    events = world()["recall_events"].drop_duplicates("k_number", keep=False)
    recall = events.query("root_cause == 'Process control' and recall_class == 2").iloc[-1]
    code = world()["devices"].set_index("k_number").product_code[recall.k_number]
    result = scorer.score(code, recall.k_number, recall.date_initiated + days(1))
    assert "so it is not in the risk" in " ".join(result["warnings"])
    assert not result["flags"] and recall.k_number in wording.no_flags(Answer.from_json(result))


@pytest.mark.parametrize(
    ("cause", "concern"),
    [
        ("Labeling mix-ups", guidance.USE),
        ("Labeling Change Control", guidance.USE),
        ("Process control", None),
        ("A cause of next year", guidance.UNSETTLED),
        (None, guidance.NO_CAUSE),
    ],
)
def test_a_cause_has_its_flag(cause, concern):
    assert guidance._concern(Recall("1", 0, 0, 2, cause)) == concern


def test_the_audit_counts_each_group():
    known = fitted()["network_features"]
    rejected, recalled = known.specialty == "RA", np.arange(len(known)) % 5 == 0
    predictions = known[["k_number"]].assign(
        model="network",
        cutoff=2016,
        recalled=recalled,
        decision=np.where(rejected, "reject", "defer"),
    )
    table = audit.audit(predictions, known)
    assert (table.groupby("dimension").devices.sum() == len(known)).all()
    row = table.set_index(["dimension", "group"]).loc["country", "US"]
    assert row.reject_safe == pytest.approx(rejected[(known.country == "US") & ~recalled].mean())
    assert row.reject_safe_low < row.reject_safe < row.reject_safe_high
    assert "specialty: Radiology 100.0%" in " ".join(audit.largest_disparities(table))


def contradictions(results):
    for reason in (reason for each in results for reason in each["reasons"]):
        if not (factor := re.search(r"risk ×([\d.]+)", reason)):
            continue
        rate = re.search(r"([\d.]+) times the usual", reason)
        good = re.search(
            r"\b0 of|No predicate had|No recall in|fewer recalls|Fewer or older", reason
        )
        bad = re.search(r"was recalled|more recalls than", reason)
        up = float(factor[1]) > 1
        if (good if up else bad) or (rate and (float(rate[1]) - 1) * (float(factor[1]) - 1) < 0):
            yield reason
        if re.search(r"\b(nan|None)\b", reason):
            yield reason


def test_reasons_agree_with_their_factors(scorer):
    for code, facts in (("AAA", {}), ("FFF", {"applicant": "Firm3 Medical", "country": "DE"})):
        assert not [*contradictions(with_each_predicate(scorer, code, **facts).to_dict("records"))]
    assert [*contradictions([{"reasons": ["Recalled in product code QDQ: 0 of 12 (risk ×1.20)"]}])]


@needs_real_data
def test_the_real_batch_has_sound_reasons_and_resists_a_glove(snapshot_warehouse):
    scorer = Scorer(snapshot_warehouse)
    results = scorer.score_table(
        DATA / "samples" / "submissions_2022.csv", allow_unknown_predicates=True
    )
    assert not [*contradictions(results)]
    rejects = pd.DataFrame(each for each in results if each["decision"] == "reject")
    gamed = pd.DataFrame(
        scorer.score_table(rejects[["product_code", "date_received"]].assign(predicates="K150113"))
    )
    assert (gamed.risk >= gamed.high).mean() >= 0.45  # deferred at best, and high in the queue
    assert "accept" not in set(gamed.decision)
    assert not scorer.lineage("K002211")["recalls_known"]
    causes = pd.read_csv(
        DATA / "snapshot-firms" / "recalls.csv", dtype=str
    ).root_cause_description.dropna()
    assert {c for c in causes.str.lower() if "design" not in c} <= guidance.CAUSES.keys()
