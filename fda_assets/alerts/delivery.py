"""The two ways in which an alert leaves: a webhook and e-mail."""

import re
import smtplib
import ssl
from base64 import b64encode
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import formatdate
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from fda_assets.config.settings import AlertSettings

# `id`, `kind`, `title`, `detail`, `warehouse`, `raised_at`, and `text` for chat services.
Alert = dict[str, str]
# By path, since the hosts differ between tenants and a relay changes them.
GOOGLE_CHAT = re.compile(r"/v1/spaces/[^/]+/messages/?$")
TEAMS = re.compile(r"/workflows/[^/]+/triggers/")
CHAT_LENGTH = 6000  # characters; both refuse a message of some 30 kB


class RefusedError(Exception):
    """Its message holds no secret."""


def channels(settings: AlertSettings) -> dict[str, Callable[[Alert], None]]:
    """Each recipient is a channel, so that one who is refused repeats no mail to the others."""
    found: dict[str, Callable[[Alert], None]]
    found = {address: partial(_mail, settings, address) for address in settings.email_to}
    if settings.webhook_url:
        url = settings.webhook_url.get_secret_value()
        found["the webhook"] = partial(_post, url, settings.timeout_seconds)
    return found


def why_undelivered(error: Exception) -> str:
    """A library's or a server's own words may repeat the address or the password."""
    if isinstance(error, RefusedError):
        return str(error)
    return f"{type(error).__name__} {getattr(error, 'smtp_code', '')}".strip()


def _post(url: str, seconds: float, alert: Alert) -> None:
    import httpx

    with httpx.stream("POST", url, json=_body(url, alert), timeout=seconds) as response:
        if not response.is_success:
            raise RefusedError(f"HTTP {response.status_code}")


def _body(url: str, alert: Alert) -> dict[str, Any]:
    """Chat services read <...> as a link or a mention, and some of the text comes from the data."""
    path, text = urlsplit(url).path, alert["text"]
    plain = text.translate(str.maketrans("<>", "\u2039\u203a")).replace("](", "] (")
    plain = plain[:CHAT_LENGTH] + "…" * (len(plain) > CHAT_LENGTH)
    if GOOGLE_CHAT.search(path):
        return {"text": plain}  # it refuses any key that it does not know
    body = alert | {"text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")}
    if not TEAMS.search(path):
        return body
    # Teams shows only the card. The other keys stay, for a workflow that reads them.
    lines = [{"type": "TextBlock", "text": line, "wrap": True} for line in plain.splitlines()]
    lines[0]["weight"] = "Bolder"
    card = {"type": "AdaptiveCard", "version": "1.2", "body": lines}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {**body, "type": "message", "attachments": [attachment]}


def _mail(settings: AlertSettings, address: str, alert: Alert) -> None:
    message = EmailMessage()
    message["Subject"] = f"fda-assets: {alert['title']}"
    message["From"], message["To"] = settings.email_from or settings.email_to[0], address
    message["Date"], message["Message-ID"] = formatdate(), f"<{alert['id']}@fda-assets.invalid>"
    message.set_content(alert["text"], cte="quoted-printable")
    connect: Callable[..., smtplib.SMTP] = smtplib.SMTP
    if settings.smtp_security == "tls":
        connect = partial(smtplib.SMTP_SSL, context=ssl.create_default_context())
    with connect(settings.smtp_host, settings.smtp_port, timeout=settings.timeout_seconds) as smtp:
        if settings.smtp_security == "starttls":
            smtp.starttls(context=ssl.create_default_context())
        if settings.smtp_user and settings.smtp_password:
            _log_in(smtp, settings.smtp_user, settings.smtp_password.get_secret_value())
        smtp.send_message(message)


def _log_in(smtp: smtplib.SMTP, user: str, password: str) -> None:
    """`SMTP.login` takes only ASCII, while servers expect UTF-8."""
    if (user + password).isascii():
        smtp.login(user, password)
        return
    smtp.ehlo_or_helo_if_needed()
    is_plain = "PLAIN" in smtp.esmtp_features.get("auth", "").upper().split()
    code, reply = smtp.docmd("AUTH", "PLAIN" if is_plain else "LOGIN")
    for answer in [f"\0{user}\0{password}"] if is_plain else [user, password]:
        if code == 334:  # go on
            code, reply = smtp.docmd(b64encode(answer.encode()).decode())
    if code != 235:
        raise smtplib.SMTPAuthenticationError(code, reply)
