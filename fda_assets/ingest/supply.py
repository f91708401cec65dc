"""The old name of `source`, until its importers have moved."""

from fda_assets.ingest.source import SourceFolder as Supply

__all__ = ["Supply"]
