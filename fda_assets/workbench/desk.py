from fda_assets.workbench.loaded import LoadedWarehouse as Desk  # noqa: F401
