"""`fda-assets release`: which model answers."""

import logging
import shlex
from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import (
    add_policy_flags,
    add_warehouse_flags,
    emit,
    existing_warehouse,
    overrides_from,
    settings_from,
)

UNUSED = (
    "Warning: this command does not use the %s settings given. Give them to `fda-assets run` "
    "first, or to `release approve NAME --from OLD`, which keeps the weights of OLD"
)
KIND_ALONE = (
    "Warning: this rule is of an older format, and can reject a submission for its kind alone. "
    "`fda-assets release approve NEW --from %s` gives its weights one that cannot"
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
    from fda_assets.desk.actors import Actor
    from fda_assets.desk.releases import approval, changing, wording
    from fda_assets.desk.releases.drafts import Drafts
    from fda_assets.desk.releases.store import Releases, release_of
    from fda_assets.desk.service import Desk

    warehouse = existing_warehouse(args)
    desk, releases = Desk(warehouse), Releases(warehouse)

    def in_force(release: Release) -> None:
        if not release.aims.spares_usual:
            log.warning(KIND_ALONE, shlex.quote(release.name))
        seal = desk.seal()
        text = f"{wording.put_in_force(release)}\nSeal: {seal}"
        emit(args, approval.summary(release) | {"seal": seal}, text)

    refits = getattr(args, "weights", None) is not None
    if not refits and (unused := sorted(overrides_from(args).keys() & {"policy", "advice"})):
        log.warning(UNUSED, " and ".join(f"[{each}]" for each in unused))
    if refits:
        drafts = Drafts(warehouse)
        draft = drafts.release(
            args.weights, drafts.published.candidate.aims.under(settings_from(args))
        )
        actor = Actor.owner(who(args))
        in_force(changing.approve(desk, actor, args.name, args.note, drafts.published, draft))
    elif args.action == "approve":
        in_force(changing.approve(desk, Actor.owner(who(args)), args.name, args.note))
    elif args.action == "use":
        release = release_of(PublishedRecord(warehouse), args.name)
        changing.use(desk, Actor.owner(who(args)), release, args.note)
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
