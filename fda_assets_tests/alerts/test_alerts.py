"""Alerts, against a webhook and a mail server on loopback."""

import shutil
import socket
import ssl
import subprocess
from email import message_from_bytes, policy
from functools import partial

import duckdb
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from benchmarks.driving import free_port
from fda_assets.alerts.events import after_refresh
from fda_assets.config.settings import Settings
from fda_assets.ingest.demo.folder import generate
from fda_assets_tests.agency_server import AgencyServer
from fda_assets_tests.running import cli
from fda_assets_tests.webhook_server import TOKEN, Webhook


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


def publish(warehouse, warnings=(), portfolio=None):
    with duckdb.connect(warehouse / "fda.duckdb") as catalogue:
        catalogue.execute("""create or replace table check_results
            (asset text, check_name text, problem text, passed bool, blocking bool)""")
        for row in warnings:
            catalogue.execute("insert into check_results values (?, ?, ?, false, false)", row)
        catalogue.execute("drop table if exists portfolio_alerts")
        if portfolio:
            catalogue.execute(
                "create table portfolio_alerts as "
                """select 'K1' k_number, 'K0' "relative", unnest(?) event_id""",
                [portfolio],
            )


def test_each_event_is_sent_once_and_again_only_if_it_returns(hook, tmp_path):
    settings = Settings(warehouse=tmp_path, alerts={"webhook_url": hook.url})

    def sent(*warnings, portfolio=None, failure=None):
        publish(tmp_path, warnings, portfolio)
        hook.alerts.clear()
        after_refresh(settings, failure)
        return {alert["kind"]: alert["detail"] for alert in hook.alerts}

    stale, off = ("source_status", "source_is_fresh", "old"), ("live_performance", "ratio")
    assert sent(("rejected_rows", "all_rows_used", "some")) == {}
    assert sent(stale, (*off, "2.0")) == {"source_stale": "old", "live_performance": "2.0"}
    assert "Simulated data" in hook.alerts[0]["title"]
    assert sent(stale, (*off, "2.1")) == sent() == {}
    assert sent((*off, "2.2")) == {"live_performance": "2.2"}

    assert sent(portfolio=["7"]) == {"portfolio": "K1: recall event 7 of K0"}
    assert sent() == sent(portfolio=["7"]) == {}
    assert sent(portfolio=["7", "8"]) == {"portfolio": "K1: recall event 8 of K0"}

    assert sent(failure="<!channel>") == {"refresh_failed": "<!channel>"}
    assert "<" not in hook.alerts[0]["text"]
    assert sent(failure="<!channel>") == sent() == {}
    assert sent(failure="<!channel>")


@pytest.mark.parametrize("fault", [500, 302, "closed", "silent", "no address"])
def test_an_alert_that_fails_waits_for_the_next_run(hook, tmp_path, fault):
    def run(url):
        alerts = [f"--set=alerts.webhook_url={url}", "--set=alerts.timeout_seconds=0.5"]
        return cli("run", "--warehouse", tmp_path, "--set=seed=-1", *alerts)

    hook.status = fault
    with socket.create_server(("127.0.0.1", 0)) as silent:
        ports = {"closed": free_port(), "silent": silent.getsockname()[1], "no address": "x"}
        failed = run(f"http://127.0.0.1:{ports.get(fault, hook.server_port)}/{TOKEN}")
    assert failed.status == 2  # for the seed, as without alerts
    assert "An alert did not reach the webhook" in failed.err
    assert TOKEN not in failed.err + (tmp_path / "alerts.json").read_text()
    hook.status = 200
    assert run(hook.url).status == run(hook.url).status == 2
    assert hook.kinds == ["refresh_failed"]
    assert "seed = -1" in hook.alerts[0]["detail"]


def test_each_new_seal_is_sent_and_goes_with_the_other_alerts(hook, tmp_path):
    settings = Settings(warehouse=tmp_path, alerts={"webhook_url": hook.url})
    for seal, failure in [("0-00", None), ("3-ab", None), ("3-ab", None), ("3-ab", "no space")]:
        after_refresh(settings, failure, partial(str, seal))
    assert hook.kinds == ["ledger_seal", "refresh_failed"]
    assert all(alert["seal"] == "3-ab" and "3-ab" in alert["text"] for alert in hook.alerts)
    after_refresh(settings, seal=(tmp_path / "lost").read_text)
    assert hook.kinds[2:] == ["ledger_damaged"]


def test_each_new_verdict_of_a_pilot_is_sent_once(hook, tmp_path):
    publish(tmp_path)
    settings = Settings(warehouse=tmp_path, alerts={"webhook_url": hook.url})
    for verdicts in ({}, {"May": "Too early"}, {"May": "Too early"}, {"June": "It helps"}):
        after_refresh(settings, verdicts={tmp_path: verdicts}.get)
    assert hook.kinds == ["pilot_verdict"] * 2
    assert [alert["detail"] for alert in hook.alerts] == ["Too early", "It helps"]


def sent_to(hook, path, folder):
    url = f"http://127.0.0.1:{hook.server_port}{path}"
    after_refresh(Settings(warehouse=folder, alerts={"webhook_url": url}), "R&D <users/all>")
    (body,) = hook.alerts
    return body


def test_google_chat_gets_the_text_alone(hook, tmp_path):
    body = sent_to(hook, "/v1/spaces/AAA/messages?key=k&token=t", tmp_path)
    assert list(body) == ["text"]
    assert "R&D" in body["text"] and "<" not in body["text"]


def test_teams_gets_a_card_beside_the_usual_keys(hook, tmp_path):
    body = sent_to(hook, "/direct/workflows/0a1/triggers/manual/paths/invoke?sig=s", tmp_path)
    (card,) = body["attachments"]
    assert (body["type"], body["kind"]) == ("message", "refresh_failed")
    assert card["contentType"] == "application/vnd.microsoft.card.adaptive"
    title, cause, _ = (block["text"] for block in card["content"]["body"])
    assert title.startswith("The refresh failed") and cause.startswith("R&D")


def test_an_alert_goes_out_of_a_warehouse_that_is_damaged(hook, tmp_path):
    (tmp_path / "fda.duckdb").write_text("junk")
    (tmp_path / "alerts.json").write_text("[")
    after_refresh(Settings(warehouse=tmp_path, alerts={"webhook_url": hook.url}), OSError("full"))
    assert [alert["detail"] for alert in hook.alerts] == ["OSError: full"]


def test_one_block_of_the_crawler_is_one_alert(hook, tmp_path):
    generate(tmp_path / "agency", devices=300, layout="openfda", summaries=False)
    with duckdb.connect(tmp_path / "fda.duckdb") as catalogue:
        catalogue.execute("""create table predicate_links (k_number text); create table devices as
            select 'K200001' k_number, date '2020-01-01' date_received, true has_summary""")
    with AgencyServer(tmp_path / "agency") as server:
        server.robots = "Hit-rate: 0"
        server.fail(".pdf", "block")
        flags = [f"--set=live.{name}={value!r}" for name, value in server.live.items()]
        flags += ["--source=fda", "--warehouse", tmp_path, f"--set=alerts.webhook_url={hook.url}"]
        assert cli("crawl", *flags).status == cli("crawl", *flags).status == 1
    assert hook.kinds == ["crawler_blocked"]


class Mailbox(list):
    refused = "gone@example.org"

    async def handle_DATA(self, server, session, envelope):
        if self.refused in envelope.rcpt_tos:
            return "550 No such user"
        self.append(message_from_bytes(envelope.content, policy=policy.default))
        return "250 OK"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
@pytest.mark.parametrize(
    ("security", "password", "lacks"),
    [("starttls", "pa55", []), ("starttls", "Grüße-密码", []), ("tls", "Grüße-密码", ["PLAIN"])],
)
def test_mail_goes_once_to_each_address_and_only_to_a_trusted_server(
    tmp_path, monkeypatch, caplog, security, password, lacks
):
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=mail"
    making += " -addext subjectAltName=IP:127.0.0.1 -keyout key -out certificate"
    subprocess.run(making.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    logins, mailbox = [], Mailbox()
    server = Controller(
        mailbox,
        "127.0.0.1",
        free_port(),
        authenticator=lambda *given: logins.append(given[-1].password) or AuthResult(success=True),
        auth_require_tls=False,
        auth_exclude_mechanism=lacks,
        **{"tls_context" if security == "starttls" else "ssl_context": context},
    )
    alerts = {"smtp_host": "127.0.0.1", "smtp_port": server.port, "smtp_security": security}
    alerts |= {"smtp_user": "fda", "smtp_password": password}
    alerts |= {"email_to": [Mailbox.refused, "analyst@example.org"]}
    settings = Settings(warehouse=tmp_path, alerts=alerts)
    server.start()
    try:
        after_refresh(settings, "Müller's file is cut short")
        assert not logins and not mailbox
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate"))
        for _ in range(2):
            after_refresh(settings, "Müller's file is cut short")
    finally:
        server.stop()
    (mail,) = mailbox
    assert (mail["To"], set(logins)) == ("analyst@example.org", {password.encode()})
    assert mail["Subject"].startswith("fda-assets: The refresh failed")
    assert "Müller's file" in mail.get_content()
    assert "gone@example.org (SMTPDataError 550)" in caplog.text


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        (f"webhook_url=hooks.example.org/{TOKEN}", "must start with https://"),
        (f"smtp_password=['{TOKEN}']", "needs both alerts.smtp_user"),
        ("email_to=['analyst@example.org']", "needs both alerts.email_to"),
    ],
)
def test_a_wrong_setting_is_refused_without_its_secret(tmp_path, setting, cause):
    result = cli("run", "--warehouse", tmp_path, f"--set=alerts.{setting}")
    assert (result.status, cause in result.err, TOKEN in result.err) == (2, True, False)
