from fda_assets_tests.desk_world import place, released, stored_world  # noqa: F401
