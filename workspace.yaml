load_from:
  - python_module: fda_assets.definitions
