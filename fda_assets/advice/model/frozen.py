"""Moved to advice/release.py."""

from fda_assets.advice.release import FrozenModel

__all__ = ["FrozenModel"]
