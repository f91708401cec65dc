"""What the commands share: flags that become settings, and the two forms of output."""

import json
import logging
import math
import tomllib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fda_assets.common.errors import InputError

if TYPE_CHECKING:
    from fda_assets.config.settings import Settings

POLICY_FLAGS = {
    "weight": "weight of accepting an unsafe device against rejecting a safe one (0.8)",
    "reject_unsafe": "least share of unsafe devices to reject (0.3)",
    "accept_safe": "least share of safe devices to accept (0.3)",
    "workload": "greatest share of devices to defer (0.6)",
    "confidence": "make the targets hold on new devices with this probability",
}
FROZEN = ("policy", "advice", "backtest", "model", "study", "seed")
AFTER_RUN = "; a release in force keeps its own model and thresholds until another is approved"

log = logging.getLogger(__name__)


def add_common_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("settings and output")
    group.add_argument("--json", action="store_true", help="print one JSON document")
    group.add_argument(
        "--config", type=Path, metavar="FILE", help="settings (default: ./fda-assets.toml)"
    )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any setting, such as policy.weight=0.7; may be repeated",
    )
    group.add_argument(
        "--date-order",
        dest="input.date_order",
        choices=["day-first", "month-first"],
        help="how to read 01/02/2024 in your tables",
    )
    group.add_argument(
        "--decimal", dest="input.decimal", choices=["point", "comma"], help="their decimal mark"
    )


def add_warehouse_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--source", metavar="demo|fda|FOLDER", help="the data (default: demo, if there is no other)"
    )
    parser.add_argument("--warehouse", metavar="DIR", help="default: warehouse/<source>")


def add_policy_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("policy")
    for name, meaning in POLICY_FLAGS.items():
        flag = "--" + name.replace("_", "-")
        group.add_argument(flag, dest=f"policy.{name}", type=float, metavar="P", help=meaning)
    group.add_argument(
        "--method", dest="policy.method", choices=["exact", "nested"], help="the search (exact)"
    )


def overrides_from(args: Namespace) -> dict[str, Any]:
    """The settings given by --set and by flags whose destination is a setting's name."""
    from fda_assets.config.loading import merged, setting_fields

    known = setting_fields()
    given = [_assignment(text) for text in args.set]
    given += [(name, v) for name, v in vars(args).items() if name in known and v is not None]
    overrides: dict[str, Any] = {}
    for name, value in given:
        for part in reversed(name.split(".")):
            value = {part: value}
        overrides = merged(overrides, value)
    return overrides


def settings_from(args: Namespace) -> "Settings":
    from fda_assets.config.loading import load_settings

    settings = load_settings(args.config, overrides_from(args))
    if "source" in args:
        from fda_assets.warehouse.ownership import require_named_warehouse

        require_named_warehouse(settings)
    if settings.model.leave_out or "model" in settings.policy.model_fields_set:
        from fda_assets.study.roster import Roster

        Roster.of(settings, with_plugins=False)
    return settings


def warehouse_from(args: Namespace) -> Path:
    from fda_assets.warehouse.ownership import warehouse_to_read

    return warehouse_to_read(settings_from(args))


def existing_warehouse(args: Namespace) -> Path:
    """So that a mistyped name does not pass for a warehouse with no releases or answers."""
    from fda_assets.warehouse.store.warehouse import CATALOGUE, Warehouse

    root = warehouse_from(args)
    if not (Warehouse(root).identity or (root / CATALOGUE).exists()):
        raise InputError(
            f"{root} is no warehouse. Build it with `fda-assets run`, or name another with "
            "--source or --warehouse"
        )
    return root


def emit(args: Namespace, document: Any, text: str) -> None:
    print(json.dumps(_plain(document), indent=2, allow_nan=False) if args.json else text)


def emit_each(documents: Iterable[Any]) -> None:
    """A JSON list, printed as it is made."""
    mark = "["
    for document in documents:
        print(mark, json.dumps(_plain(document), indent=2, allow_nan=False), sep="\n", end="")
        mark = ","
    print("[]" if mark == "[" else "\n]")


def warn_of_unused(args: Namespace, used: Sequence[str] | None) -> None:
    """`used` names the settings and sections that the command honours; None stands for all."""
    for name in (_assignment(text)[0] for text in args.set):
        if name.startswith("schedule.") and args.command != "ui":
            cure = "Give it to `fda-assets ui`, which runs the schedules"
        elif used is None or any(f"{name}.".startswith(f"{each}.") for each in used):
            continue
        else:
            cure = f"Give it to `fda-assets run`{AFTER_RUN * name.startswith(FROZEN)}"
        log.warning("Warning: `%s` does not use --set %s. %s", args.command, name, cure)


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {text}: write NAME=VALUE, such as policy.weight=0.7")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name, value


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    match value:
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | str() | int():
            return value
        case date() | datetime() | time():
            return value.isoformat() if value == value else None  # NaT is a date that is not itself
    return str(value)
