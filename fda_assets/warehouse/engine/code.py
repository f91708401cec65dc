from pathlib import Path

from fda_assets.warehouse.engine.sources import code_version

__all__ = ["ROOT", "code_version"]
ROOT = Path(__file__).parents[3]
