"""The chain, damage, backups, and the ledger of the last release."""

import json
import os
import re
import resource
import shutil
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from fda_assets.common.errors import PipelineError
from fda_assets.desk import service
from fda_assets.desk.actors import Actor
from fda_assets.desk.service import Desk
from fda_assets.desk.storage import chain
from fda_assets.desk.storage.vault import Vault
from fda_assets_tests.desk_world import REVIEW, Place, row

MANUAL = Path(__file__).parents[2] / "docs" / "audit.md"
SCORE = ("score", "--product-code", "AAA", "--predicate", "K101900")
DIE_AT = """
import os, sys
from fda_assets.desk.storage import chain, vault
seal = chain.Entries.seal
def dying(self, table, rowid):
    self.connection.execute("pragma cache_size = 1")  # so that the half-done work is on the disk
    seal(self, table, rowid)
    if table == sys.argv[2]:
        os.kill(os.getpid(), 9)
chain.Entries.seal = dying
own = vault.Vault(sys.argv[1])
with own.changing_releases() as releases:
    releases.execute("insert into changes values (null, '2027', 'candidate', 'L', null, null, 0)")
"""


@pytest.fixture(scope="module")
def worked(stored_world, tmp_path_factory):
    place = Place(shutil.copytree(stored_world, tmp_path_factory.mktemp("busy") / "warehouse"))
    place("release", "approve", "one", "--by", "Lead")
    place.triage(*(row(f"K22900{i}", i) for i in range(4)), row("", code="QQQ"))
    place("case", "decide", "C1", *REVIEW)
    place("case", "assign", "C2", "--to", "Zoë", "--by", "Lead")
    return place


@pytest.fixture
def busy(worked, tmp_path):
    """Just written to, so that the ledger is trusted until something else touches it."""
    place = Place(shutil.copytree(worked.root, tmp_path / "warehouse"))
    with Vault(place.root).writing():
        pass
    return place


def audited(folder):
    """By the manual's own script, in a Python that cannot import the project."""
    (script,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text("utf-8"), re.DOTALL)
    command = [sys.executable, "-I", "-S", "-c", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.stdout.split()[-1] if done.returncode == 0 else None


def killed(place, table):
    assert subprocess.run([sys.executable, "-c", DIE_AT, place.root, table]).returncode == -9


def assert_is_refused(place, *more):
    before = place.ledger.read_bytes()
    backup = ["backup", place.root.parent / "refused"]
    reads = (["case", "show", "C1"], ["ledger", "list"])
    for command in (["case", "decide", "C3", *REVIEW], backup, *reads, *more):
        result = place(*command)
        assert (result.status, "fda-assets restore" in result.err) == (1, True), command
    assert place.ledger.read_bytes() == before
    assert not (place.root.parent / "refused").exists()


def test_the_manuals_recipe_gives_the_same_seal(busy):
    verdict = busy("ledger", "verify").json
    assert (verdict["intact"], audited(busy.root)) == (True, verdict["seal"])
    assert busy("ledger", "verify", "--seal", "nonsense").status == 2
    with closing(sqlite3.connect(busy.ledger)) as client, pytest.raises(sqlite3.IntegrityError):
        client.execute("replace into reviews select * from reviews")


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("update reviews set decision = 'reject'", "row 1 of reviews, was altered"),
        ("update answers set k_number = 'K1' where id > 1", "row 2 of answers, was altered"),
        ("update answers set answer = cast(x'ff' as text)", "row 1 of answers, cannot be read"),
        ("delete from answers where id > 2", "row 3 of answers, was deleted"),
        ("update actions set value = 'Al'", "row 1 of actions"),
        ("delete from chain where entry = 5", "entry 5 is missing"),
        ("insert into cases values (9, '2027')", "row 9 of cases is in no entry"),
    ],
)
def test_the_first_entry_that_fails_is_named_and_nothing_is_read_or_added(busy, sql, words):
    busy.alter(sql)
    assert_is_refused(busy)
    result = busy("ledger", "verify")
    assert (result.status, result.json["intact"]) == (1, False)
    assert words in result.json["problem"]
    assert busy("ledger", "replay").status == 1
    assert audited(busy.root) is None


@pytest.mark.parametrize(
    "harm",
    [
        lambda content: content[:-100],
        lambda content: content[:-4096],
        lambda content: content.replace(b"Reviewer", b"Reviewes"),
        lambda content: b"K229009".join(content.rsplit(b"K229002", 1)),
    ],
)
def test_a_cut_or_flipped_file_is_refused(busy, harm):
    busy.ledger.write_bytes(harm(busy.ledger.read_bytes()))
    assert_is_refused(busy)
    assert busy("ledger", "verify").json["intact"] is False


def test_an_auditors_own_table_is_no_damage_and_nonsense_in_ours_is_named(busy):
    busy.alter("create table notes as select 'seen' as note")
    assert busy("ledger", "verify").status == 0
    busy.alter("update actions set action = 'bless'")
    assert "row 1 of actions, was altered" in busy("case", "show", "C2").err


def test_a_seal_exposes_an_older_copy_and_a_chain_written_anew(busy, tmp_path):
    older = Place(shutil.copytree(busy.root, tmp_path / "older"))
    early = busy("ledger", "verify").json["seal"]
    seal = busy("case", "decide", "C2", *REVIEW).json["seal"]
    assert busy("ledger", "verify", "--seal", early).status == 0
    assert "older copy" in older("ledger", "verify", "--seal", seal).json["problem"]
    shutil.copy(older.ledger, busy.ledger)
    switch = ["release", "use", "candidate", "--by", "Lead"]
    assert_is_refused(busy, ["triage", busy.table(row("K229100"))], switch)
    older("case", "decide", "C3", *REVIEW)
    assert older("ledger", "verify").status == 0
    assert "not those of the seal" in older("ledger", "verify", "--seal", seal).json["problem"]


@pytest.mark.parametrize("harm", ["older", "lost", "altered", "ledger older"])
def test_releases_that_disagree_with_the_ledger_do_not_answer(busy, tmp_path, harm):
    older = Place(shutil.copytree(busy.root, tmp_path / "older"))
    busy("release", "approve", "two", "--by", "Lead")
    if harm == "older":
        shutil.copy(older.releases, busy.releases)
    elif harm == "lost":
        busy.releases.unlink(), (busy.root / ".releases-kept").unlink()
    elif harm == "altered":
        busy.alter("update changes set name = 'one'", busy.releases)
    else:
        shutil.copy(older.ledger, busy.ledger), (busy.root / ".ledger-kept").unlink()
    for command in (SCORE, ["release", "approve", "two", "--by", "L"], ["ledger", "verify"]):
        assert busy(*command).status == 1, command
    assert busy("case", "decide", "C2", *REVIEW).status == 1
    assert audited(busy.root) is None


def test_a_lost_ledger_is_not_begun_anew_unseen(busy):
    busy.ledger.unlink(), (busy.root / ".ledger-kept").unlink()
    assert "is missing" in busy("case", "list").err
    busy.alter("pragma user_version = 1", busy.releases)  # the manual's last resort
    assert busy("ledger", "verify").json["sealed_from"]["entry"] == 2


def test_a_kill_between_the_two_files_is_made_good(busy):
    killed(busy, "release_changes")
    assert busy("backup", busy.root.parent / "backup").status == 0
    assert [each["kind"] for each in busy("release", "log").json] == ["approval", "switch"]
    assert busy("ledger", "verify").status == 0


def test_writers_pass_an_open_reader_and_a_backup_is_whole_meanwhile(busy, tmp_path):
    def decide(number):
        Desk(busy.root).decide(Actor("Reviewer"), "C2", "defer", str(number))

    with closing(sqlite3.connect(busy.ledger)) as reader, ThreadPoolExecutor(4) as pool:
        reader.executescript("begin; select count(*) from reviews")
        jobs = pool.map(decide, range(24))
        seal = busy("backup", tmp_path / "backup").json["seal"]
        list(jobs)
    assert len(busy("case", "show", "C2").json["reviews"]) == 24
    assert busy("ledger", "verify", "--seal", seal).status == 0
    assert audited(tmp_path / "backup") == seal


def test_the_last_reader_folds_in_the_log_that_a_writer_left(busy):
    vault = Vault(busy.root)
    with vault.reading():
        busy("case", "decide", "C2", *REVIEW)
        assert vault.ledger.has_log()
    assert not vault.ledger.has_log()
    assert vault.witness()["stamp"] == vault.ledger.stamp()


def test_a_full_disk_loses_nothing(busy):
    desk, limits = Desk(busy.root), resource.getrlimit(resource.RLIMIT_FSIZE)
    seal = desk.seal()
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**15, limits[1]))
    try:
        with pytest.raises(PipelineError, match="unharmed"):
            desk.decide(Actor("R"), "C2", "defer", "x" * 10_000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert desk.verify().seal == seal
    assert busy("case", "decide", "C2", *REVIEW).status == 0


@pytest.mark.parametrize(
    ("meanwhile", "words", "kept"),
    [
        (lambda place, backup: place("restore", backup), "restored", 0),
        (lambda place, _: place("release", "use", "candidate", "--by", "Lead"), "changed", 2),
        (lambda *_: os.close(-1), "Bad file descriptor", 2),
    ],
)
def test_an_upload_that_is_cut_short_says_how_much_is_in(
    busy, tmp_path, monkeypatch, meanwhile, words, kept
):
    busy("backup", tmp_path / "backup")
    transaction, parts = Desk._transaction, []

    def interrupted(desk):
        parts.append(None)
        if len(parts) == 2:
            meanwhile(busy, tmp_path / "backup")
        return transaction(desk)

    monkeypatch.setattr(service, "AT_ONCE", 2)
    monkeypatch.setattr(Desk, "_transaction", interrupted)
    week = busy.table(*(row(f"K22910{n}", n) for n in range(5)))
    result = busy("triage", week)
    assert result.status and words in result.err and f"{kept} of 5 submissions" in result.err
    assert len(busy("case", "list").json) == 5 + kept
    busy("triage", week)
    assert len(busy("case", "list").json) == 10


def test_the_ledger_its_backups_and_a_sheet_are_private_and_a_backup_is_plain(busy, tmp_path):
    busy("triage", busy.table(row("K229100")), "--out", tmp_path / "queue.xlsx")
    busy("backup", tmp_path / "backup")
    assert Vault(tmp_path / "backup").verify().intact
    new = Place(tmp_path / "new")
    new("restore", tmp_path / "backup")
    copies = list((tmp_path / "backup").glob("*.sqlite*"))
    for path in (busy.ledger, new.ledger, tmp_path / "queue.xlsx", tmp_path / "backup", *copies):
        assert not path.stat().st_mode & 0o077, path
    assert [path.read_bytes()[18] for path in (*copies, new.ledger)] == [1, 1, 2]  # 2 is WAL


def test_an_untouched_ledger_is_read_without_verifying_it(busy, monkeypatch):
    monkeypatch.setattr(chain, "first_fault", None)
    assert busy("case", "decide", "C2", *REVIEW).status == busy("case", "list").status == 0


def test_a_restore_sets_aside_what_it_replaces_and_gives_no_id_twice(busy, tmp_path):
    backup, own = tmp_path / "backup", busy.root / "portfolios" / "ann.csv"
    own.parent.mkdir(), own.write_text("then")
    assert busy("backup", tmp_path).status == 2
    busy("backup", backup)
    seal = busy("backup", backup).json["seal"]
    own.write_text("now")
    (lost,) = busy.triage(row("K229100", 9))
    busy("release", "approve", "two", "--by", "Lead")
    busy.ledger.write_bytes(damaged := busy.ledger.read_bytes()[:-100])

    aside = Path(busy("restore", backup).json["set_aside"])
    assert (aside / "ledger.sqlite").read_bytes() == damaged
    assert (own.read_text(), (aside / "portfolios" / "ann.csv").read_text()) == ("then", "now")
    assert busy("ledger", "verify").json["seal"] == seal
    (later,) = busy.triage(row("K229101", 10))
    assert (later["release"], later["id"], later["case"]) == ("one", lost["id"] + 1, "C7")
    with Vault(busy.root).reading() as connection:
        (milestone,) = connection.execute("select * from milestones")
    assert milestone["event"] == "restored"


def test_a_backup_holds_no_other_backup_and_the_corrections_beside_fdas_files(busy):
    (busy.root / "warehouse.json").write_text('{"format_version": 1, "source": "fda"}')
    (busy.root / "source").mkdir()
    (busy.root / "source" / "corrections.csv").write_text("mine")
    first, second = (busy("backup", busy.root / "backups" / day).json["files"] for day in "12")
    assert first == second
    assert [name for name in first if "/" in name] == ["source/corrections.csv"]


def test_a_trial_restore_leaves_the_corrections_of_the_warehouse_in_use(busy, tmp_path):
    (own := tmp_path / "corrections.csv").write_text("then")
    named = "--set", f"links.corrections={own}"
    busy("backup", tmp_path / "backup", *named)
    own.write_text("now")
    for _ in range(2):
        trial = Place(tmp_path / "trial")("restore", tmp_path / "backup", *named)
        assert (len(trial.json["left"]), own.read_text()) == (1, "now")
    assert busy("restore", tmp_path / "backup", *named).json["left"] == []
    assert own.read_text() == "then"


def test_an_unsealed_ledger_does_not_pass_beside_sealed_releases(released):
    unsealed = released.ledger.read_bytes()
    released("case", "decide", "C2", *REVIEW)
    released.ledger.write_bytes(unsealed), (released.root / ".ledger-kept").unlink()
    assert "older copy" in released("ledger", "verify").json["problem"]


def test_a_release_that_was_lost_before_the_sealing_keeps_its_name(released):
    lost = "delete from releases where name = 'autumn'; delete from changes where name = 'autumn'"
    released.alter(lost, released.releases)
    assert "already is" in released("release", "approve", "Autumn", "--by", "Lead").err


@pytest.mark.parametrize("name", ["ledger.sqlite", "releases.sqlite", "backup.json"])
def test_a_damaged_backup_is_not_restored(busy, tmp_path, name):
    seal = busy("backup", tmp_path / "backup").json["seal"]
    (file := tmp_path / "backup" / name).write_bytes(file.read_bytes()[:-100])
    result = busy("restore", tmp_path / "backup")
    assert (result.status, "nothing was restored" in result.err) == (1, True)
    assert (busy("ledger", "verify").json["seal"], [*busy.root.glob("set-aside")]) == (seal, [])


def test_the_last_releases_ledger_becomes_cases_also_after_a_kill(released, tmp_path):
    def stored():
        with closing(sqlite3.connect(released.ledger)) as client:
            reviews = "select id, answer, decided_at, decided_by, decision, reason from reviews"
            return [client.execute(sql).fetchall() for sql in ("select * from answers", reviews)]

    before = stored()
    killed(released, "reviews")
    verdict = released("ledger", "verify").json
    assert verdict["sealed_from"]["entry"] == verdict["entries"]
    assert (stored(), audited(released.root)) == (before, verdict["seal"])
    then = json.loads((tmp_path / "answers.json").read_text())
    for old, new in zip(then, released("ledger", "list").json, strict=True):
        for first, second in zip(old.pop("reviews"), new["reviews"], strict=True):
            assert first.items() <= second.items()
        assert old.items() <= new.items()
    assert released("ledger", "replay").json["different"] == 0

    cases = released("case", "list").json
    assert sorted(number for each in cases for number in each["answers"]) == [*range(1, 41)]
    assert [each["answers"] for each in cases if each["label"] == "1"] == [[9, 21, 33], [37]]
    two_codes = [each["answers"] for each in cases if each["k_number"] == "K299001"]
    assert two_codes == [[2, 14, 26], [40]]
    assert [each["case"] for each in cases if each["cause"]] == ["C13", "C14"]
    assert [e["case"] for e in cases if e["status"] == "decided"] == ["C1", "C3", "C9", "C15"]
    assert all(each["specialty"] for each in cases if each["answers"])
    released("triage", tmp_path / "week-1.csv")
    assert len(released("case", "list").json) == len(cases)


def test_a_backup_starts_a_new_warehouse_whose_releases_cannot_be_lost_unseen(released, tmp_path):
    (tmp_path / "source" / "corrections.csv").write_text("k_number,predicate,action\n")
    (released.root / "warehouse.json").write_text(
        json.dumps({"format_version": 1, "source": str(tmp_path / "source")})
    )
    (released.root / "corrections.csv").write_text("k_number,predicate,action")
    files = released("backup", tmp_path / "backup").json["files"]
    assert {"portfolio.csv", "history/0003/refresh.json", "outside/corrections.csv"} < set(files)
    assert not {"fda.duckdb", "report.html"} & set(files)
    new = Place(tmp_path / "new")
    done = new("restore", tmp_path / "backup").json
    assert (done["set_aside"], done["left"]) == (
        None,
        [f"{tmp_path}/backup/outside/corrections.csv"],
    )
    assert new("case", "list").json == released("case", "list").json
    new.releases.unlink(), (new.root / ".releases-kept").unlink()
    assert "is missing" in new("release", "list").err
