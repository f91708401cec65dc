"""Every asset, in an order in which they can be computed."""

from dataclasses import replace
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

from fda_assets.assets.losses import with_loss_checks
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
    for path in sorted((folder := Path(__file__).parent).rglob("[!_.]*.py")):
        module = ".".join([__package__, *path.relative_to(folder).with_suffix("").parts])
        for name, value in vars(import_module(module)).items():
            made = value(roster) if name == "declare" else value
            for each in made if isinstance(made, list) else [made]:
                if isinstance(each, Asset) and found.setdefault(each.name, each) is not each:
                    raise InputError(f"Two assets are called {each.name}: rename the new one")
    for name, each in _in_order(found).items():
        # What is made from the study fails with it, and must not hold up the advice.
        if each.part == "study" or any(found[table].part == "study" for table in each.inputs):
            # A scenario has an outcome of its own.
            of_scenarios = any(found[table].declared_with for table in (name, *each.inputs))
            described = f"{each.description} {'' if of_scenarios else roster.about}".strip()
            found[name] = replace(each, part="study", description=described)
    wanted = {n: a for n, a in found.items() if settings.study.enabled or a.part != "study"}
    return _in_order(with_outputs(with_loss_checks(wanted)))


def _in_order(assets: dict[str, Asset]) -> dict[str, Asset]:
    for name, each in assets.items():
        if unknown := set(each.upstream) - assets.keys():
            raise InputError(f"The asset {name} reads {min(unknown)}, which is no asset")
    order = TopologicalSorter({name: each.upstream for name, each in assets.items()})
    return {name: assets[name] for name in order.static_order()}
