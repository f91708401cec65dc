"""Where the real data lies, for the tests and benchmarks that use it."""

import os
from pathlib import Path

import pytest

DATA = Path(os.environ.get("FDA_ASSETS_DATA", Path(__file__).parents[2] / "shared" / "data"))
needs_real_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real data is absent; set FDA_ASSETS_DATA to its folder"
)
