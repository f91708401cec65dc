"""Every asset, in an order in which they can be computed."""

import pkgutil
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

from fda_assets.assets.published.outputs import with_outputs
from fda_assets.common.errors import InputError
from fda_assets.config.settings import Settings
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Asset


def all_assets(settings: Settings | None = None, roster: Roster | None = None) -> dict[str, Asset]:
    """A module holds its assets, or lists of them; `declare` makes those that plug-ins shape."""
    settings = settings or Settings()
    roster = roster or Roster.of(settings)
    found: dict[str, Asset] = {}
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "fda_assets.assets."):
        for name, value in vars(import_module(module.name)).items():
            made = value(roster) if name == "declare" else value
            for each in made if isinstance(made, list) else [made]:
                if isinstance(each, Asset) and found.setdefault(each.name, each) is not each:
                    raise InputError(f"Two assets are called {each.name}: rename the new one")
    found = with_outputs(
        {n: a for n, a in found.items() if settings.study.enabled or a.part != "study"}
    )
    order = TopologicalSorter({name: each.upstream for name, each in found.items()}).static_order()
    return {name: found[name] for name in order}
