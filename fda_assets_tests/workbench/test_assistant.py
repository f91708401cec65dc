"""The MCP server, through the SDK's own client."""

import json
import os

import pytest
from anyio.from_thread import start_blocking_portal
from mcp import Client, StdioServerParameters

from benchmarks.driving import COMMAND, rows
from fda_assets.config.settings import Settings
from fda_assets.workbench.assistant import MAX_CHARACTERS, assistant
from fda_assets_tests.desk_world import REVIEW, row

FACTS = {"product_code": "AAA", "predicates": ["K101900"], "date_received": "2022-01-15"}


def asked(server, *calls):
    """The tools on offer, and each call's result."""

    async def talk():
        async with Client(server) as client:
            tools = (await client.list_tools()).tools
            return tools, [await client.call_tool(*each) for each in calls]

    with start_blocking_portal() as portal:  # Playwright keeps the main thread's event loop
        return portal.call(talk)


@pytest.fixture
def server(place):
    return assistant(place.root, Settings())


def test_the_command_gives_the_commands_answers_and_writes_nothing(place):
    before = sorted(place.root.iterdir())
    arguments = ["mcp", "--warehouse", str(place.root)]
    tools, results = asked(
        StdioServerParameters(command=COMMAND, args=arguments, env=dict(os.environ)),
        ("find", {"text": "K101900"}),
        ("lineage", {"number": "K101900", "max_depth": 1}),
        ("compare", {"numbers": ["K101900"]}),
        ("score", FACTS),
    )
    assert {each.name for each in tools} == {"find", "lineage", "compare", "score"}
    assert all(each.annotations.read_only_hint and each.description for each in tools)
    found, family, compared, scored = documents = [each.structured_content for each in results]
    assert all(e["simulated"] and e["data_date"] and "warnings" in e for e in documents)
    assert found["devices"] == place("find", "K101900").json["devices"]
    assert {each["depth"] for each in family["ancestors"]} == {1}
    assert (
        compared["candidates"][0]["paragraph"] == place("compare", "K101900").json[0]["paragraph"]
    )
    assert scored["risk"] == place("score", place.table(row())).json[0]["risk"]
    assert sorted(place.root.iterdir()) == before


def test_a_large_family_is_cut_and_what_is_left_out_is_counted(server, place):
    number = rows(
        place.root, "select mode(predicate) as p from predicate_links where predicate < 'K100050'"
    ).p[0]
    whole = place("lineage", number).json
    _, (result,) = asked(server, ("lineage", {"number": number}))
    short = result.structured_content
    assert len(json.dumps(short)) <= MAX_CHARACTERS < len(json.dumps(whole)) / 5
    assert len(short["descendants"]) + short["descendants_left_out"] == len(whole["descendants"])
    assert short["recalled_descendants"] == sum(bool(e["recalls"]) for e in whole["descendants"])
    assert all(each["recalls"] for each in short["descendants"])


def test_bad_input_is_an_error_that_names_its_cause(server):
    _, results = asked(
        server,
        ("lineage", {"number": "K999999"}),
        ("compare", {"numbers": ["K101900"] * 6}),
        ("score", FACTS | {"product_code": "QQQ"}),
    )
    causes = ("K999999 is not in the data", "at most 5", "QQQ is not in the data")
    for result, cause in zip(results, causes, strict=True):
        assert result.is_error and cause in result.content[0].text


def test_score_is_closed_while_a_hidden_case_waits(server, place):
    place("release", "approve", "one", "--by", "Lead")
    place("pilot", "start", "One", "--design", "shadow", "--by", "Lead")
    place.triage(row("K220001"))
    place("pilot", "stop", "One", "--by", "Lead")
    _, (closed, found) = asked(server, ("score", FACTS), ("find", {"text": "device"}))
    assert closed.is_error and "hidden" in closed.content[0].text and not found.is_error
    place("case", "decide", "C1", *REVIEW)
    assert asked(server, ("score", FACTS))[1][0].structured_content["release"] == "one"
