"""Every asset, in an order in which they can be computed."""

import pkgutil
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

from fda_assets.assets.published.outputs import with_outputs
from fda_assets.engine.asset import Asset
from fda_assets.settings import Settings


def all_assets(settings: Settings | None = None) -> dict[str, Asset]:
    settings = settings or Settings()
    found: dict[str, Asset] = {}
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "fda_assets.assets."):
        for value in vars(import_module(module.name)).values():
            for each in value if isinstance(value, list) else [value]:
                if isinstance(each, Asset) and found.setdefault(each.name, each) is not each:
                    raise ValueError(f"Two assets are called {each.name}")
    found = with_outputs(
        {n: a for n, a in found.items() if settings.study.enabled or a.part != "study"}
    )
    order = TopologicalSorter({name: each.upstream for name, each in found.items()}).static_order()
    return {name: found[name] for name in order}
