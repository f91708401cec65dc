"""The desk's refusals. A command exits 2 on each; a page and the API answer with its status."""

from fda_assets.common.errors import InputError


class DeskError(InputError):
    http_status = 409


class ForbiddenError(DeskError):
    """The actor's role does not allow it."""

    http_status = 403


class NotFoundError(DeskError):
    http_status = 404


class StaleError(DeskError):
    """What the actor had before them is no longer so."""


class ConflictError(DeskError):
    """A case's state does not allow it, or a number names several cases."""


class NoReleaseError(DeskError):
    """Real submissions are recorded only under an approved release."""


class HiddenError(DeskError):
    """The advice could be that of a hidden case."""
