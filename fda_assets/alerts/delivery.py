"""The two ways in which an alert leaves: a webhook and e-mail."""

import smtplib
import ssl
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import formatdate
from functools import partial

from fda_assets.config.settings import AlertSettings

# `id`, `kind`, `title`, `detail`, `warehouse`, `raised_at`, and `text` for chat services.
Alert = dict[str, str]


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

    # Chat services read <...> in `text` as a link or a mention, and some of it comes from the data.
    text = alert["text"].replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    with httpx.stream("POST", url, json=alert | {"text": text}, timeout=seconds) as response:
        if not response.is_success:
            raise RefusedError(f"HTTP {response.status_code}")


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
            smtp.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        smtp.send_message(message)
