"""The HTTP API and its tokens: the commands' answers, safe retries, limits, and the manual."""

import json
import os
import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import checks

from benchmarks.driving import COMMAND, serving
from fda_assets.workbench import api
from fda_assets_tests.desk_world import REVIEW, Place, row
from fda_assets_tests.forward_world import fitted, store
from fda_assets_tests.workbench.serving import client_of, opened, program

FACTS = {"product_code": "AAA", "predicates": ["K101900"], "date_received": "2022-01-15"}
DECISION = {"decision": "accept", "reason": "Sound"}
JSON = {"content-type": "application/json"}


def labelled(*labels):
    return [FACTS | {"k_number": each} for each in labels]


def copied(world, folders):
    return Place(shutil.copytree(world, folders.mktemp("api") / "warehouse"))


@pytest.fixture
def lead(place):
    return program(opened(place.root), "lead")


@pytest.fixture(scope="module")
def shared(stored_world, tmp_path_factory):
    return copied(stored_world, tmp_path_factory)


@pytest.fixture(scope="module")
def reader(shared):
    """For tests that store nothing. Its server has sign-in."""
    return program(opened(shared.root, "lead"), "lead")


@pytest.fixture(scope="module")
def served(stored_world, tmp_path_factory):
    place = copied(stored_world, tmp_path_factory)
    with serving(place.root) as (_, url):
        yield place, url


def test_the_record_and_a_score_are_the_commands(reader, shared):
    assert reader.get("/api/search?q=device+19").json() == shared("find", "device 19").json
    assert reader.get("/api/devices/k101900").json() == shared("compare", "K101900").json[0]
    (scored,) = shared("score", shared.table(row())).json
    assert reader.post("/api/score", json=FACTS).json() == scored | {"row": 1, "file": None}
    assert shared("case", "list").json == []


def test_cases_are_the_commands_and_a_retry_changes_nothing(lead, place):
    sent = [*labelled("mine-1", "n/a", "K220001"), {"k_number": "bad", "product_code": "QQQ"}]
    first = lead.post("/api/cases", json=sent).json()
    assert [each["rank"] for each in first] == [1, 2, 3, None]
    assert first[3]["error_code"] == "unknown_product_code"
    seal = lead.app.state.desk.seal()
    assert lead.post("/api/cases", json=sent).json() == first
    assert lead.app.state.desk.seal() == seal

    decision = DECISION | {"answer": first[0]["id"], "for": "Ann Lee"}
    decided = [lead.post("/api/cases/C1/decisions", json=decision).json() for _ in range(2)]
    assert decided[0] == decided[1] == place("case", "show", "C1").json
    (review,) = decided[0]["reviews"]
    assert review["by"] == "token:lead" and "Ann Lee" in review.values()
    assert lead.get("/api/cases/K220001").json() == place("case", "show", "C3").json
    assert lead.get("/api/cases").json()["cases"] == place("case", "list").json
    assert first[0].keys() == place.triage(row("other"))[0].keys()


def test_a_row_that_lacks_facts_becomes_a_case_and_stops_no_other(lead):
    sent = [{"k_number": "no code", "predicates": None}, FACTS | {"k_number": 4711}]
    filed = lead.post("/api/cases", content=json.dumps(sent).encode("utf-8-sig"), headers=JSON)
    found = [(each["k_number"], each["error_code"]) for each in filed.json()]
    assert found == [("4711", None), ("no code", "no_product_code")]


def test_a_decision_on_a_stale_answer_is_held(lead):
    (old,) = lead.post("/api/cases", json=labelled("K220001")).json()
    lead.post("/api/cases", json=[FACTS | {"k_number": "K220001", "predicates": ["K101901"]}])
    held = lead.post("/api/cases/C1/decisions", json=DECISION | {"answer": old["id"]})
    assert held.status_code == 409
    assert lead.get("/api/cases/C1").json()["reviews"] == []


def test_lists_are_paged_and_tell_what_changed(lead, place):
    lead.post("/api/cases", json=labelled(*"abcde"))
    pages = [lead.get("/api/cases?limit=2").json()]
    while after := pages[-1]["next"]:
        pages.append(lead.get("/api/cases", params={"limit": 2, "after": after}).json())
    assert [[each["label"] for each in page["cases"]] for page in pages] == [
        [*"ab"],
        [*"cd"],
        ["e"],
    ]

    def listed(**filters):
        return [each["case"] for each in lead.get("/api/cases", params=filters).json()["cases"]]

    assert listed(changed_since=pages[0]["seal"]) == []
    place("case", "decide", "C2", *REVIEW)
    place("case", "withdraw", "C4", "--by", "Lead", "--reason", "Sent twice")
    assert listed(changed_since=pages[0]["seal"]) == ["C2", "C4"]
    assert (listed(status="decided"), listed(specialty="OR")) == (["C2"], [])


def test_clients_at_once_lose_and_double_nothing(lead):
    def work(client):
        filed = lead.post("/api/cases", json=labelled("common", f"own-{client}")).json()
        return [lead.post(f"/api/cases/{e['case']}/decisions", json=DECISION) for e in filed]

    with ThreadPoolExecutor(10) as pool:
        assert {each.status_code for own in pool.map(work, range(10)) for each in own} == {200}
    cases = lead.get("/api/cases").json()["cases"]
    assert [(len(each["answers"]), len(each["reviews"])) for each in cases] == [(1, 1)] * 11


def test_an_altered_ledger_admits_no_token_and_tells_only_the_log(lead, place, caplog):
    token = program(lead, "auditor")
    place.alter("update deeds set details = replace(details, 'auditor', 'lead')")
    refused = token.post("/api/cases", json=labelled("a"))
    assert (refused.status_code, str(place.root) in refused.text) == (503, False)
    assert "could not be checked" in caplog.text


def test_real_submissions_need_an_approved_release(tmp_path):
    place = Place(store(tmp_path, source_status=fitted()["source_status"].assign(simulated=False)))
    lead = program(opened(place.root), "lead")
    refused = lead.post("/api/cases", json=labelled("a"))
    assert (refused.status_code, "release approve" in refused.json()["detail"]) == (409, True)
    assert lead.post("/api/score", json=FACTS).status_code == 200


def test_a_token_is_shown_once_sealed_and_revoked_for_good(place, tmp_path):
    client = client_of(opened(place.root).app)
    made = place("token", "create", "crm", "--role", "auditor", "--by", "Ann").json
    assert (made["name"], made["role"]) == ("crm", "auditor")
    client.headers["authorization"] = f"Bearer {made['token']}"
    assert client.get("/api/cases").status_code == 200
    assert place("token", "create", "CRM", "--role", "lead", "--by", "Ann").status == 2
    place("backup", tmp_path / "backup")
    entries = place("ledger", "verify").json["entries"]

    assert place("token", "revoke", "crm", "--by", "Bo").status == 0
    assert client.get("/api/cases").status_code == 401
    assert place("ledger", "verify").json["entries"] == entries + 1 > 1
    assert place("token", "revoke", "crm", "--by", "Bo").status == 2
    assert place("restore", tmp_path / "backup").status == 0
    assert client.get("/api/cases").status_code == 401
    listed = place("token", "list")
    assert [(each["created_by"], each["revoked_by"]) for each in listed.json] == [("Ann", "Bo")]
    stored = b"".join(each.read_bytes() for each in tmp_path.rglob("*") if each.is_file())
    assert made["token"].encode() not in stored + listed.out.encode()


@pytest.mark.parametrize(
    ("address", "body", "status", "words"),
    [
        ("/api/devices/K999999", None, 404, "K999999 is not in the data"),
        ("/api/cases/C7", None, 404, "C7"),
        ("/api/nowhere", None, 404, "Not Found"),
        ("/api/cases?staus=waiting", None, 422, "query.staus"),
        ("/api/search?q=+", None, 422, "query.q"),
        ("/api/score", FACTS | {"predicates": ["K999999"]}, 422, "no usable predicate"),
        ("/api/score", FACTS | {"date_received": "soon"}, 422, "'soon' is not a date"),
        ("/api/score", FACTS | {"date_received": "13/04/2021"}, 422, "year first"),
        ("/api/score?allow_unknown=true", FACTS, 422, "query.allow_unknown"),
        ("/api/score", {"predicates": ["K101900"]}, 422, "product_code"),
        ("/api/cases?status=waiting&changed_since=1", None, 422, "with no filter"),
        ("/api/score", FACTS | {"aplicant": "Firm1"}, 422, "body.aplicant"),
        ("/api/score", FACTS | {"applicant": "x" * 201}, 422, "at most 200"),
        ("/api/score", '{"product_code": "\\ud800"}', 422, "no JSON in UTF-8"),
        ("/api/cases", [FACTS] * 7, 422, "body.4.k_number: Field required; and 2 more"),
        ("/api/cases", labelled("a") * 10_001, 422, "at most 10000"),
        ("/api/cases", "[" * 100_000, 422, "nested too deep"),
        ("/api/cases", " " * (10 * 2**20 + 1), 413, "over 10 MB"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_refusal_is_json_that_names_its_cause(reader, address, body, status, words):
    content = body if isinstance(body, str) else json.dumps(body)
    response = reader.post(address, content=content, headers=JSON) if body else reader.get(address)
    assert (response.status_code, words in response.json()["detail"]) == (status, True)


def test_a_body_that_states_no_length_is_limited_too(reader):
    response = reader.post("/api/cases", content=iter([b" " * 2**20] * 11), headers=JSON)
    assert (response.status_code, list(response.json())) == (413, ["detail"])


def test_each_token_has_a_rate_of_its_own(reader, monkeypatch):
    busy, other, now = program(reader, "auditor"), program(reader, "reviewer"), time.monotonic
    monkeypatch.setattr(api, "REQUESTS_A_MINUTE", 2)
    responses = [each.get("/api/cases") for each in (busy, busy, busy, other)]
    assert [each.status_code for each in responses] == [200, 200, 429, 200]
    wait = int(responses[2].headers["retry-after"])
    monkeypatch.setattr(time, "monotonic", lambda: now() + wait)
    assert busy.get("/api/cases").status_code == 200


def test_health_answers_under_any_name_and_the_schema_names_no_other_host(reader):
    client = client_of(reader.app)
    assert client.get("/health", headers={"host": "pod:8510"}).json() == {"status": "ok"}
    assert client.get("/api/cases", headers={"host": "pod:8510"}).json()["detail"]
    assert not re.search("https?://", client.get("/api/openapi.json").text)


def test_the_manuals_round_with_curl(served):
    place, url = served
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    script = re.search(r"## A round with curl.*?```sh\n(.*?)```", manual, re.S)[1]
    for theirs, ours in (("http://127.0.0.1:8510", url), ("MUJ", "AAA"), ("K190387", "K101900")):
        script = script.replace(theirs, ours)
    (place.root.parent / "own.toml").write_text(f"warehouse = '{place.root}'")
    own = {
        "PATH": f"{Path(COMMAND).parent}:{os.environ['PATH']}",
        "FDA_ASSETS_CONFIG": str(place.root.parent / "own.toml"),
        "no_proxy": "127.0.0.1",
    }
    subprocess.run(["bash", "-euo", "pipefail", "-c", script], env=os.environ | own, check=True)
    (case,) = (each for each in place("case", "list").json if each["label"] == "intake-4711")
    assert (case["status"], case["reviews"][0]["by"]) == ("decided", "token:case-system")
    assert place("token", "list").json[-1]["revoked_at"]


def test_no_input_gives_a_server_error_and_every_answer_fits_the_schema(served):
    """Some cases are hidden, and most generated submissions name a product code on record."""
    place, url = served
    place.triage(row("K220001"))
    place("pilot", "start", "One", "--design", "shadow", "--by", "Lead")
    token = place("token", "create", "fuzz", "--role", "lead", "--by", "Lead").json["token"]
    schema = schemathesis.openapi.from_url(f"{url}/api/openapi.json")
    schema.config.generation.update(modes=list(schemathesis.GenerationMode))
    wanted = [checks.not_a_server_error, checks.response_schema_conformance]
    wanted += [checks.status_code_conformance, checks.content_type_conformance]
    statuses = set()

    def try_out(operation, mode):
        @settings(max_examples=8, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
        @given(operation.as_strategy(generation_mode=mode), st.integers(0, 3))
        def send(case, known):
            for each in case.body if isinstance(case.body, list) else [case.body]:
                if known and isinstance(each, dict) and "product_code" in each:
                    each["product_code"] = "AAA"
            for name in {"case", "number"} & set(case.path_parameters or ()) if known else ():
                case.path_parameters[name] = {"case": "C1", "number": "K101900"}[name]
            response = case.call(headers={"Authorization": f"Bearer {token}"})
            case.validate_response(response, checks=wanted)
            statuses.add(response.status_code)

        send()

    operations = [each.ok() for each in schema.get_all_operations()]
    for operation in sorted(operations, key=lambda each: each.path != "/api/score"):
        for mode in schemathesis.GenerationMode:
            if operation.path != "/health":
                try_out(operation, mode)
    assert {200, 404, 422} <= statuses
