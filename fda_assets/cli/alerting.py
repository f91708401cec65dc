"""Sends an alert when a command that cron may call fails, even by its own settings."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from fda_assets.cli.common import overrides_from
from fda_assets.common import interrupts
from fda_assets.common.errors import InputError

if TYPE_CHECKING:
    from fda_assets.config.settings import Settings


@contextmanager
def failure_sent(
    args: Namespace, report: Callable[["Settings", Exception], None]
) -> Iterator[None]:
    from fda_assets.config.loading import load_alert_settings

    try:
        yield
    except Exception as error:
        interrupts.checkpoint()
        with suppress(InputError):
            report(load_alert_settings(args.config, overrides_from(args)), error)
        raise
