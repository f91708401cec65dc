"""What a pilot seals, and its start and stop. Only a lead does either."""

from dataclasses import asdict, dataclass
from sqlite3 import Connection
from typing import Any

from fda_assets.advice.answer.adviser import Adviser
from fda_assets.advice.release import Release
from fda_assets.common.errors import InputError
from fda_assets.desk.actors import LEADS, Actor
from fda_assets.desk.cases.arms import Pilot, pilots, running
from fda_assets.desk.errors import ConflictError, NotFoundError, StaleError
from fda_assets.desk.pilots.estimates import Analysis
from fda_assets.desk.pilots.planning import Aim, Plan, analysis_of, plan
from fda_assets.desk.releases.store import MAX_NAME, Releases
from fda_assets.desk.service import Desk
from fda_assets.desk.storage.database import MAX_REASON, optional_text, storable, to_json
from fda_assets.warehouse.store.files import hash_value

DESIGNS = {
    "shadow": "Each new scored case has its advice hidden until a reviewer has decided it.",
    "randomized": (
        "Each new scored case is drawn once to shown or hidden advice, in halves, by a coin that "
        "leans against a lead of two or more within its specialty and first advice."
    ),
}
OUTCOME = (
    "The advice helps if showing it raises refusals among advised rejects, by more than among "
    "other cases; if in the hidden arm cleared rejects are recalled more often than other cleared "
    "devices; and unless the shown arm has more recalls. The effect is the share that is cleared "
    "and recalled within the horizon from clearance in the shown arm, minus that in the hidden arm."
)
METHOD = (
    "By intention to treat: withdrawn cases stay, and joined ones keep the earlier arm. Refusals "
    "count once a case is `refused_after_days` old. Recalls are compared by the log-rank method, "
    "and shares are Kaplan and Meier's. Intervals are Wilson's and Newcombe's with a normal "
    "mixture boundary, and hold at all looks together."
)


@dataclass(frozen=True)
class Proposal:
    """A pilot of the release in force. Its plan says when to expect an answer, and moves none."""

    adviser: Adviser
    design: str
    aim: Aim

    def __post_init__(self) -> None:
        if self.design not in DESIGNS:
            raise InputError(f"A pilot's design is {' or '.join(DESIGNS)}")

    @property
    def plan(self) -> Plan | None:
        return plan(self.adviser.release, self.aim) if self.design == "randomized" else None

    @property
    def terms(self) -> dict[str, Any]:
        release, planned = self.adviser.release, self.plan
        protocol = {
            "design": DESIGNS[self.design],
            "outcome": OUTCOME,
            "method": METHOD,
            "analysis": asdict(analysis_of(release)),
            "plan": planned and asdict(planned),
        }
        facts = {"design": self.design, "among": self.aim.among, "release": release.name}
        return facts | {"protocol": to_json(protocol)}

    def version(self, earlier: list[Pilot]) -> str:
        """Changes when a start would seal other terms, or follow another pilot."""
        return hash_value([self.terms, len(earlier)])


def sealed_analysis(pilot: Pilot, release: Release) -> tuple[Analysis, bool]:
    """And whether it is amended, since it was sealed before a verdict needed two findings."""
    sealed = pilot.protocol["analysis"]
    return Analysis(**asdict(analysis_of(release)) | sealed), "refused_after_days" not in sealed


def named(connection: Connection, name: str) -> Pilot:
    known = {each.name.lower(): each for each in pilots(connection)}
    if pilot := known.get(name.strip().lower()):
        return pilot
    names = ", ".join(each.name for each in known.values())
    cure = f"Choose from {names}" if names else "None has been started"
    raise NotFoundError(f"There is no pilot {storable(name[:MAX_NAME])}. {cure}")


def start(
    desk: Desk,
    actor: Actor,
    name: str,
    proposal: Proposal,
    note: str | None = None,
    seen: str | None = None,
) -> Pilot:
    """It is held if the proposal's version is no longer the one that was `seen`."""
    name, note = name.strip(), optional_text(note, "the note", MAX_REASON)
    if not (0 < len(name) <= MAX_NAME and name.isprintable()):
        raise InputError(f"Give the pilot a name of up to {MAX_NAME} characters")
    desk.require_release(proposal.adviser)
    terms = proposal.terms
    with desk.writing(actor, LEADS) as entries:
        earlier = pilots(entries.connection)
        if other := running(entries.connection):
            raise ConflictError(
                f"The pilot {other.name} is running, and one runs at a time: stop it first"
            )
        if any(each.name.lower() == name.lower() for each in earlier):
            raise ConflictError(f"There already was a pilot {name}: give a new name")
        in_force = Releases(desk.warehouse).in_force()
        if in_force != terms["release"] or seen not in (None, proposal.version(earlier)):
            raise StaleError(
                "Nothing was started: the release, the plan or the pilots have changed since you "
                "read them. Check the plan again"
            )
        entries.add("pilots", name=name, note=note, **terms, **actor.signed())
        return named(entries.connection, name)


def stop(desk: Desk, actor: Actor, name: str, note: str | None = None) -> Pilot:
    """Ends the enrolment. Follow-up goes on."""
    note = optional_text(note, "the note", MAX_REASON)
    with desk.writing(actor, LEADS) as entries:
        if (pilot := named(entries.connection, name)).stopped_at:
            raise ConflictError(
                f"The pilot {pilot.name} was stopped on {pilot.stopped_at[:10]}, by "
                f"{pilot.stopped_by}"
            )
        entries.add("pilot_stops", pilot=pilot.id, note=note, **actor.signed())
        return named(entries.connection, name)
