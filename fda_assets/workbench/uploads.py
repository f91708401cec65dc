"""Uploaded files, on disk under names of our own for as long as they are read."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from starlette.datastructures import UploadFile

from fda_assets.advice.answer.answer import Answer
from fda_assets.advice.answer.inbox import TABLE_SUFFIXES, Asking
from fda_assets.advice.answer.submissions import DateOrderError
from fda_assets.common.errors import InputError
from fda_assets.common.notices import Notice
from fda_assets.common.vocabulary import SUMMARY_SUFFIXES
from fda_assets.extraction.text.identifiers import number_in_name
from fda_assets.workbench.visit import Visit

LONGEST_NAME, MAX_SUBMISSIONS = 120, 10_000
SUFFIXES = (*SUMMARY_SUFFIXES, *TABLE_SUFFIXES)


@dataclass(frozen=True)
class Uploads:
    folder: Path
    names: dict[Path, str]  # what the user called each file

    def restored(self, text: str) -> str:
        ours = re.escape(str(self.folder)) + r"/[\w-]+\.\w+"
        return re.sub(ours, lambda path: self.names.get(Path(path[0]), "the file"), text)

    def as_sent(self, answer: Answer) -> Answer:
        """Under the user's name for its file, which also labels a document that has no number."""
        file = Path(answer.file or "")
        if answer.k_number == file.stem:
            stem = PurePosixPath(self.names[file]).stem
            answer = replace(
                answer, k_number=stem, submission=replace(answer.submission, k_number=stem)
            )
        return replace(
            answer,
            file=self.names[file],
            error=answer.error and self._reworded(answer.error),
            warnings=list(map(self._reworded, answer.warnings)),
        )

    def _reworded(self, notice: Notice) -> Notice:
        """Only what a reader of files has worded can name one."""
        text = notice.values.get("text")
        return (
            Notice(notice.code, {**notice.values, "text": self.restored(text)}) if text else notice
        )


def answers(visit: Visit) -> tuple[list[str], list[Answer]]:
    """The names of the uploaded files, and an answer for each submission in them."""
    asking = Asking(MAX_SUBMISSIONS, date_order(visit))
    with saved(visit.files()) as uploads:
        found = visit.inbox.advise([uploads.folder], True, asking=asking)
        return list(uploads.names.values()), list(map(uploads.as_sent, found))


def date_order(visit: Visit) -> str | None:
    """The answer to the question of date_order.html."""
    order = visit.get("date_order")
    return order if order in ("day-first", "month-first") else None


@contextmanager
def saved(files: Sequence[UploadFile]) -> Iterator[Uploads]:
    if not files:
        raise InputError("Choose a file first")
    with TemporaryDirectory(prefix="fda-assets-upload-") as folder:
        uploads = Uploads(Path(folder), {})
        for place, file in enumerate(files):
            last = re.split(r"[/\\]", file.filename or "")[-1]
            name = "".join(filter(str.isprintable, last))[-LONGEST_NAME:] or "unnamed"
            suffix = next((each for each in SUFFIXES if name.lower().endswith(each)), ".other")
            # The reader takes a document's number from its name.
            path = uploads.folder / f"upload-{place:04}-{number_in_name(name) or ''}{suffix}"
            with path.open("wb") as copy:
                shutil.copyfileobj(file.file, copy)
            uploads.names[path] = name
        try:
            yield uploads
        except DateOrderError as error:
            error.args = (f"{uploads.restored(error.question)} Say so below, and send it again",)
            raise
        except InputError as error:
            raise InputError(uploads.restored(str(error))) from None
