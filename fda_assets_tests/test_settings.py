import json

import pytest

from fda_assets import InputError
from fda_assets.config.loading import load_settings
from fda_assets_tests.running import cli


def test_a_scenario_follows_the_study_and_the_policy_where_it_is_silent():
    settings = load_settings(
        overrides={
            "study": {"horizon_years": 2, "recall_cause": "design"},
            "policy": {"weight": 0.7},
            "scenarios": {"x ray": {"specialties": ["ra"], "recall_cause": "", "workload": 0.5}},
        }
    )
    found = settings.scenario("x ray")
    assert (found.specialties, found.recall_cause, found.horizon_years) == (("RA",), "", 2)
    assert (found.weight, found.workload) == (0.7, 0.5)
    assert load_settings(overrides=settings.without_secrets()) == settings


@pytest.mark.parametrize(
    ("scenarios", "cause"),
    [
        ({"a": {"recall_caus": "design"}}, "Did you mean scenarios.a.recall_cause?"),
        ({"a": {"specialties": ["XX"]}}, "no specialty"),
        ({"a": {"recall_classes": [4]}}, "scenarios.a.recall_classes"),
        ({"a": {"workload": 40}}, "scenarios.a.workload = 40"),
        ({"Base": {}}, "is taken"),
        ({"a-b": {}, "A b": {}}, "is taken"),
        ({"../a": {}}, "letters"),
    ],
)
def test_a_faulty_scenario_is_refused_with_its_cause(scenarios, cause):
    with pytest.raises(InputError) as refusal:
        load_settings(overrides={"scenarios": scenarios})
    assert cause in str(refusal.value)


def test_secrets_come_from_the_environment_and_are_never_shown(monkeypatch):
    monkeypatch.setenv("FDA_ASSETS_OIDC_CLIENT_SECRET", "a+b hush")
    settings = load_settings()
    assert settings.serve.oidc_client_secret.get_secret_value() == "a+b hush"
    assert "hush" not in json.dumps(settings.without_secrets()) + repr(settings)
    monkeypatch.setenv("FDA_ASSETS_WEBHOOK_URL", "ftp://hush")
    with pytest.raises(InputError, match="webhook_url") as refusal:
        load_settings()
    assert "hush" not in str(refusal.value)


def test_no_command_guesses_between_the_demo_and_another_warehouse(
    demo_warehouse, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "warehouse").mkdir()
    (folder / "demo").symlink_to(demo_warehouse)
    (folder / "dagster").mkdir()
    assert cli("find", "pump").status == 0

    (folder / "fda").mkdir()
    (folder / "fda" / "warehouse.json").write_text('{"format": 1, "source": "fda"}')
    for command in (["find", "pump"], ["compare", "K211595"], ["run"], ["case", "list"]):
        result = cli(*command)
        assert result.status == 2
        assert "--source demo" in result.err and "warehouse/fda" in result.err
    assert cli("find", "pump", "--source", "demo").status == 0
    (tmp_path / "own.toml").write_text('source = "demo"')
    assert cli("find", "pump", "--config", "own.toml").status == 0


@pytest.mark.parametrize(
    "text",
    [
        '[[alerts]]\nsmtp_password = "hush"',
        '[[serve]]\noidc_client_secret = "hush"',
        'alerts = "https://chat.example.org/hush"',
    ],
)
def test_a_misshapen_section_is_refused_without_its_secrets(text, tmp_path):
    (file := tmp_path / "own.toml").write_text(text)
    with pytest.raises(InputError, match=r"alerts|serve") as refusal:
        load_settings(file)
    assert "hush" not in str(refusal.value)
