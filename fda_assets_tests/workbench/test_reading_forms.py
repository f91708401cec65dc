"""What is typed or uploaded on the pages is read whole, or asked about."""

import shutil

import pytest

from fda_assets_tests.estar_forms import as_pdf, exported
from fda_assets_tests.workbench.serving import opened

FACTS = {"product_code": "AAA", "predicates": "K101900"}


@pytest.fixture(scope="module")
def client(stored_world, tmp_path_factory):
    return opened(shutil.copytree(stored_world, tmp_path_factory.mktemp("forms") / "warehouse"))


def test_text_that_is_no_number_is_named_wherever_the_answer_shows(client):
    facts = FACTS | {"predicates": "K101900 and Bolt 11"}
    assessed = client.post("/assess", data=facts)
    for page in (assessed, client.get("/dossier", params=assessed.url.params)):
        assert page.status_code == 200 and "Bolt 11" in page.text and "left out" in page.text


def test_predicates_that_are_all_unreadable_are_asked_for_again(client):
    page = client.post("/assess", data=FACTS | {"predicates": "101900, 101901"})
    assert page.status_code == 400 and 'value="101900, 101901"' in page.text


def test_a_typed_date_that_reads_two_ways_is_a_question(client):
    facts = FACTS | {"date_received": "03/04/2021"}
    asked = client.post("/assess", data=facts).text
    assert "3 April 2021" in asked and "4 March 2021" in asked and "--date-order" not in asked
    answered = client.post("/assess", data=facts | {"date_order": "day-first"})
    assert "as of 2021-04-03" in answered.text


def test_an_assessment_becomes_one_case_however_often_it_is_added(client):
    drafts = [dict(client.post("/assess", data=FACTS).url.params) for _ in range(2)]
    paths = [client.post("/assessment", data=FACTS | drafts[n]).url.path for n in (0, 0, 1)]
    assert paths[0].startswith("/case/C") and paths[0] == paths[1] != paths[2]


def test_a_table_that_is_too_long_refuses_its_batch(client):
    table = "product_code,predicates\n" + "AAA,K101900\n" * 20_000
    page = client.post("/queue", files={"files": ("week.csv", table)})
    assert page.status_code == 400 and "eek.csv has more than 10,000 rows" in page.text


def test_an_uploaded_table_takes_the_answer_on_its_dates(client):
    files = {"files": ("week.csv", "product_code,predicates,date_received\nAAA,K101900,03/04/2021")}
    asked = client.post("/queue", files=files)
    assert asked.status_code == 400 and "Is 03/04/2021 in week.csv written day first" in asked.text
    assert "3 April 2021" in asked.text
    assert "2021-04-03" in client.post("/queue", files=files, data={"date_order": "day-first"}).text


def test_an_estar_fills_the_form(client):
    form = as_pdf(exported("K101900", code="AAA"), encrypted=True)
    page = client.post("/assess/read", files={"files": ("form.pdf", form)}).text
    assert all(f'value="{each}"' in page for each in ("AAA", "K101900", "DE", "Special"))
    blank = client.post("/assess/read", files={"files": ("a.xml", exported(code="", firm=""))})
    assert blank.status_code == 400 and "blank eSTAR" in blank.text
