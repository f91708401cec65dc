"""Marks the tests that use the real data."""

import pytest

from benchmarks.measuring import DATA

needs_real_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the real data is absent; set FDA_ASSETS_DATA to its folder"
)
