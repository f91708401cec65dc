"""Documents as submissions, candidates side by side, and the portfolio."""

import pandas as pd
import pytest

from benchmarks.driving import rows
from fda_assets import InputError, Scorer
from fda_assets.advice.answer.inbox import Inbox
from fda_assets.config.settings import Settings
from fda_assets_tests.estar_forms import as_pdf, exported
from fda_assets_tests.forward_world import store, world
from fda_assets_tests.running import cli

SUMMARY = """510(k) Summary
Submitter: Firm3 Medical, Inc.
Trade name: Widget
{code}

Predicate Device:
{predicate}
"""


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return store(tmp_path_factory.mktemp("warehouse"))


def test_a_folder_of_documents_and_tables_is_scored_and_its_faults_listed(warehouse, tmp_path):
    (tmp_path / "week").mkdir()
    for name, text in {
        "week/K220001.txt": SUMMARY.format(code="Product code: AAA", predicate="K101900"),
        "draft.txt": SUMMARY.format(code="", predicate="K101900"),
        "K220003.pdf": "not a PDF",
        "notes.docx": "",
        "table.txt": "product_code\tpredicates\nAAA\tK101900\n",
    }.items():
        (tmp_path / name).write_text(text)
    result = cli("score", tmp_path, "--warehouse", warehouse, "--json")
    found = {each["file"].removeprefix(f"{tmp_path}/"): each for each in result.json}
    scorer = Scorer(warehouse)
    assert (
        found["week/K220001.txt"]["risk"]
        == scorer.score("AAA", "K101900", applicant="Firm3 Medical")["risk"]
    )
    assert found["table.txt"]["risk"] == scorer.score("AAA", "K101900")["risk"]
    code = world()["devices"].set_index("k_number").product_code["K101900"]
    assert f"not found (perhaps {code})" in found["draft.txt"]["error"]
    assert "not a PDF" in found["K220003.pdf"]["error"]
    assert "neither" in found["notes.docx"]["error"]
    stated = ["score", tmp_path / "draft.txt", "--warehouse", warehouse, "--json"]
    assert (cli(*stated).status, cli(*stated, "--product-code", "BBB").json[0]["product_code"]) == (
        2,
        "BBB",
    )


@pytest.mark.parametrize("suffix", [".pdf", ".txt", ".md", ".xml"])
def test_a_damaged_file_is_unread_though_its_name_is_on_record(warehouse, tmp_path, suffix):
    (file := tmp_path / f"K101900{suffix}").write_text("not a pdf")
    done = cli("score", file, "--allow-unknown-predicates", "--warehouse", warehouse, "--json")
    assert (done.status, done.json[0]["risk"]) == (2, None)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.csv", ""),
        ("b.csv", "product_code,predicates\n"),
        ("b.csv", "name,colour\na,b\n"),
        ("b.ods", "damaged"),
        ("b.csv.gz", "damaged"),
        ("b.txt", "\n"),
        ("b.txt", "K Number\tProduct Code\nK220001\tAAA\n"),
    ],
)
def test_a_table_with_no_submission_stops_a_batch(warehouse, tmp_path, name, text):
    (tmp_path / "a.csv").write_text("product_code,predicates\nAAA,K101900\n")
    (tmp_path / name).write_text(text)
    inbox = Inbox(Scorer(warehouse).adviser, Settings())
    with pytest.raises(InputError, match=name):
        next(inbox.advise([tmp_path], True))
    listed = inbox.advise([tmp_path], True, strict=False)
    assert [each.error_code for each in listed] == [None, "unreadable_file"]


def test_an_estar_is_scored_as_its_facts(warehouse, tmp_path):
    form = exported("K101900", code="AAA", firm="Firm3 Medical")
    (tmp_path / "a.xml").write_bytes(form)
    (tmp_path / "b.pdf").write_bytes(as_pdf(form, encrypted=True))
    facts = {"applicant": "Firm3 Medical", "country": "DE", "clearance_type": "Special"}
    typed = Scorer(warehouse).score("AAA", "K101900", **facts)
    read = cli("score", tmp_path, "--warehouse", warehouse, "--json").json
    assert [(each["risk"], each["warnings"]) for each in read] == [
        (typed["risk"], typed["warnings"])
    ] * 2


def test_what_is_no_number_among_the_predicates_is_named(warehouse):
    cells = ["K101900 and Bolt 11", "k 101900", "101900, 101901", "K999999, Bolt 11"]
    table = pd.DataFrame({"product_code": "AAA", "predicates": cells})
    mixed, plain, bare, unusable = Scorer(warehouse).score_table(table)
    (extra,) = set(mixed["warnings"]) - set(plain["warnings"])
    assert '"Bolt 11"' in extra and mixed["risk"] == plain["risk"]
    assert "101900, 101901" in bare["error"] and "Bolt 11" in unusable["error"]


def test_the_demos_inbox_is_read_rightly(demo_warehouse):
    inbox = demo_warehouse / "inbox"
    results = cli(
        "score", inbox, "--allow-unknown-predicates", "--warehouse", demo_warehouse, "--json"
    ).json
    assert [each["k_number"] for each in results if each["error"]] == ["K225008"]
    assert [each["k_number"] for each in results if not each["predicates"]] == [
        "K225007",
        "K225008",
    ]
    codes = rows(demo_warehouse, "from devices").set_index("k_number").product_code
    assert all(
        codes[each["predicates"][0]] == each["product_code"]
        for each in results
        if each["predicates"]
    )


def test_compare_and_find_give_what_the_record_holds(warehouse):
    events, links = world()["recall_events"], world()["predicate_links"]
    number = events.k_number[events.root_cause == "Device Design"].iloc[-1]
    one, first = cli("compare", number, "k100000", "--warehouse", warehouse, "--json").json
    ancestors = {each["k_number"] for each in Scorer(warehouse).lineage(number)["ancestors"]}
    assert {each["k_number"] for each in one["recalled_ancestors"]} == ancestors & set(
        events.k_number
    )
    assert one["times_cited"] == (links.predicate == number).sum()
    assert "design-related" in one["flags"][0] and "device design" in one["paragraph"]
    assert first["ancestors"] is None and "did not establish" in first["paragraph"]
    assert "Simulated data" in cli("compare", number, "--warehouse", warehouse).out
    assert cli("compare", "K999999", "--warehouse", warehouse).status == 2
    assert (
        Scorer(warehouse).find(number, 1)
        == cli("find", number, "--limit", 1, "--warehouse", warehouse, "--json").json
    )


def test_portfolio_alerts_name_the_refresh_that_first_saw_each_recall(project):
    flags = ("--set", "study.enabled=false")
    late = """from predicate_links l join recall_events r on r.k_number = predicate
        order by date_initiated"""
    link = rows(project.warehouse, late).iloc[-1]
    (project.warehouse / "portfolio.csv").write_text(
        f"K Number\n{link.k_number.lower()}\nK999999\n"
    )
    for folder in ("history", "fda.duckdb"):
        (project.warehouse / folder).rename(project.root / folder)
    day_before = f"{link.date_initiated - pd.Timedelta(days=1):%F}"
    assert project.run(*flags, "--as-of", day_before).status == 0
    assert "not in the record: K999999" in " ".join(project.run(*flags).json["warnings"])
    family = f"""with recursive family(k_number) as (select '{link.k_number}'
        union select predicate from family natural join predicate_links)
        select k_number as relative, event_id,
            1 + (date_initiated > '{day_before}')::int as first_seen_refresh
        from family natural join recall_events order by all"""
    found = rows(
        project.warehouse,
        "select relative, event_id, first_seen_refresh from portfolio_alerts order by all",
    )
    assert found.to_numpy().tolist() == rows(project.warehouse, family).to_numpy().tolist()
    assert 2 in set(found.first_seen_refresh)
