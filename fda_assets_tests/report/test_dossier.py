import pandas as pd
import pypdfium2
import pytest

from fda_assets import Scorer
from fda_assets.advice.answer.answer import Answer
from fda_assets.desk.actors import Actor
from fda_assets.desk.service import Desk
from fda_assets.report.dossier import render_dossier
from fda_assets_tests.forward_world import store, world
from fda_assets_tests.running import cli


@pytest.fixture(scope="module")
def scorer(tmp_path_factory):
    return Scorer(store(tmp_path_factory.mktemp("warehouse")))


def dossier(scorer, *results):
    return render_dossier(scorer.adviser, list(map(Answer.from_json, results)))


def test_a_recorded_answer_keeps_its_own_frequencies(scorer):
    band = {"risk_from": 0, "risk_to": 1, "devices": 4321, "recalled_devices": 432}
    band |= {"recall_rate": 0.1, "recall_rate_low": 0.09, "recall_rate_high": 0.11}
    assert "4,321 devices" in dossier(scorer, scorer.score("AAA", "K101900") | {"frequency": band})


def test_an_earlier_answers_dossier_says_that_it_does_not_count(tmp_path):
    adviser, desk, lead = Scorer(store(tmp_path)).adviser, Desk(tmp_path), Actor.owner("Lead")
    for cited in ("K101900", "K101901"):
        facts = {"k_number": "K220001", "product_code": "AAA", "predicates": cited}
        desk.record(lead, adviser, [adviser.advise_one(facts)])
    file = desk.case(lead, "K220001")
    first, last = (render_dossier(adviser, [each], file) for each in file.answers.values())
    assert "does not count now" in first and "does not count now" not in last


def test_a_batch_has_an_index_and_a_page_each_and_keeps_text_as_text(scorer, page, tmp_path):
    recalled = world()["recall_events"].k_number.unique()[:80]
    rows = {
        "k_number": ["<script>alert(1)</script>", "K300001", "K300002"],
        "product_code": "AAA",
        "predicates": ["K101900", " ".join([*recalled, "K1", "K2", "K3", "K4"]), "K999999"],
    }
    pd.DataFrame(rows).to_csv(tmp_path / "new.csv", index=False)
    file = tmp_path / "dossier.html"
    flags = ("--html", file, "--warehouse", scorer.adviser.warehouse)
    assert cli("score", tmp_path / "new.csv", *flags).status == 0
    html = file.read_text(encoding="utf-8")
    assert "<script" not in html
    assert "Kind &lt;b&gt;AAA" in html
    assert "fda.gov" not in html  # a simulated number is some real device's
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    printed = (p.get_textpage().get_text_range() for p in pypdfium2.PdfDocument(page.pdf()))
    index, *texts = (" ".join(text.split()) for text in printed)
    assert requests == [file.as_uri()]
    assert len(texts) == 2
    assert all("Simulated data" in text and "human reviewer" in text for text in (index, *texts))
    assert "K300002" in index.partition("Not scored")[2]
    assert "74 more, 74 recalled" in texts[1]
    assert "The drawing is cut short" in texts[1]
    assert (
        page.inner_text(page.get_attribute("#index tr:last-child a", "href") + " h1") == "K300001"
    )


def test_the_index_does_not_count_unknown_flags_as_none(scorer):
    result = scorer.score("AAA", ["K101900"]) | {"flags": []}
    blind = [each | {"recalls_known": False} for each in result["alternatives"]]
    html = dossier(scorer, result, result | {"alternatives": blind})
    assert html.count('<td class="n">unknown</td>') == 1


def test_a_recalled_ancestor_is_in_sight_on_a_phone_with_its_cause_and_link(scorer, page):
    recall = world()["recall_events"].drop_duplicates("k_number", keep=False).iloc[0]
    result = scorer.score("AAA", [recall.k_number]) | {"simulated": False, "decision": "defer"}
    page.set_viewport_size({"width": 390, "height": 700})
    page.set_content(dossier(scorer, result))
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert recall.root_cause.lower() in page.inner_text(
        f"li:has-text('{recall.k_number} predicate:')"
    )
    assert page.locator(f"a[href$='ID={recall.k_number}']").first.is_visible()
    assert "send it to a full review" in page.inner_text(".defer")


def test_every_warning_shows_and_no_predicate_is_unknown(scorer):
    result = scorer.score("AAA", [], allow_unknown_predicates=True)
    warnings = [f"Doubt {number} {'long ' * 80}ends" for number in range(12)]
    from_document = {
        "row": None,
        "file": "inbox/summary.pdf",
        "warnings": warnings,
        "warning_codes": None,
    }
    failed = result | {"row": None, "file": "inbox/scan.pdf", "error": "it has no product code"}
    html = dossier(scorer, result | from_document, failed)
    assert all(text in html for text in (*warnings, "summary.pdf", "scan.pdf"))
    assert "No predicate of this submission is on record" in html
    assert "None in the recall record" not in html
