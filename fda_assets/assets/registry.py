"""Every asset, in an order in which they can be computed."""

import pkgutil
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

from fda_assets.assets.published.outputs import publishing_assets
from fda_assets.engine.asset import Asset


@cache
def all_assets() -> dict[str, Asset]:
    found: dict[str, Asset] = {}
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "fda_assets.assets."):
        for value in vars(import_module(module.name)).values():
            for each in value if isinstance(value, list) else [value]:
                if isinstance(each, Asset) and found.setdefault(each.name, each) is not each:
                    raise ValueError(f"Two assets are called {each.name}")
    found |= {each.name: each for each in publishing_assets(found)}
    order = TopologicalSorter({name: each.inputs for name, each in found.items()}).static_order()
    return {name: found[name] for name in order}
