"""`fda-assets release`: which model answers."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fda_assets.cli.common import (
    add_policy_flags,
    add_warehouse_flags,
    emit,
    existing_warehouse,
    overrides_from,
    settings_from,
)
from fda_assets.common.errors import PipelineError

UNUSED = (
    "Warning: this command does not use the %s settings given. Give them to `fda-assets run` "
    "first, or to `release approve NAME --from OLD`, which keeps the weights of OLD"
)

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> list[ArgumentParser]:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    approve = actions.add_parser("approve", help="freeze the candidate and put it in force")
    use = actions.add_parser("use", help="put an earlier release, or the candidate, in force")
    for each in (approve, use):
        each.add_argument("name", metavar="NAME")
        each.add_argument("--by", metavar="WHO", help="default: your user name")
        each.add_argument("--note", metavar="TEXT", help="why")
    approve.add_argument(
        "--from",
        dest="weights",
        metavar="OLD",
        help="keep this release's weights, and fit a rule to the [policy] and [advice] settings",
    )
    add_policy_flags(approve)
    compare = actions.add_parser("compare", help="how two releases differ; one may be `candidate`")
    compare.add_argument("first", metavar="A")
    compare.add_argument("second", metavar="B")
    actions.add_parser("list", help="every release")
    actions.add_parser("log", help="every change of the release in force")
    for each in actions.choices.values():
        add_warehouse_flags(each)
    return list(actions.choices.values())


def main(args: Namespace) -> int:
    from fda_assets.advice.published import PublishedRecord
    from fda_assets.advice.release import Release
    from fda_assets.desk.releases import approval, wording
    from fda_assets.desk.releases.store import Releases, release_of
    from fda_assets.desk.storage.vault import Vault

    warehouse = existing_warehouse(args)
    releases = Releases(warehouse)

    def in_force(release: Release) -> None:
        seal = Vault(warehouse).seal()
        text = f"{wording.put_in_force(release)}\nSeal: {seal}"
        emit(args, approval.summary(release) | {"seal": seal}, text)

    refits = getattr(args, "weights", None) is not None
    if not refits and (unused := sorted(overrides_from(args).keys() & {"policy", "advice"})):
        log.warning(UNUSED, " and ".join(f"[{each}]" for each in unused))
    if args.action == "approve":
        _require_checks_passed(warehouse)
        signed = args.name, who(args), args.note
        if refits:
            release = approval.approve_from(warehouse, args.weights, settings_from(args), *signed)
        else:
            release = approval.approve(warehouse, *signed)
        in_force(release)
    elif args.action == "use":
        release = release_of(PublishedRecord(warehouse), args.name)
        releases.use(release, who(args), args.note)
        in_force(release)
    elif args.action == "compare":
        found = approval.compare(warehouse, args.first, args.second)
        emit(args, found, wording.comparison(found))
    elif args.action == "list":
        emit(args, listed := releases.listed(), wording.releases(listed))
    else:
        emit(args, changes := releases.changes(), wording.changes(changes))
    return 0


def who(args: Namespace) -> str:
    import getpass

    try:
        return getpass.getuser() if args.by is None else args.by
    except (KeyError, OSError):
        return ""


def _require_checks_passed(warehouse: Path) -> None:
    """After a failed run the catalogue holds an older candidate, which nobody means to approve."""
    from fda_assets.assets.registry import all_assets
    from fda_assets.warehouse.engine.pipeline import failed_checks
    from fda_assets.warehouse.store.warehouse import Warehouse

    store = Warehouse(warehouse)
    for name in (name for name, each in all_assets().items() if each.part != "study"):
        for check in failed_checks(store.note(name)):
            raise PipelineError(
                f"The candidate cannot be approved, since the last run failed the blocking check "
                f"{name}.{check['name']}: {check['problem']}"
            )
