from fda_assets_tests.advice.desk_world import place, released  # noqa: F401
