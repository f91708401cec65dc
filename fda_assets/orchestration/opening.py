"""A pipeline that is ready to run: its warehouse locked, its source and services at hand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from fda_assets.assets.registry import all_assets
from fda_assets.ingest.supply import Supply
from fda_assets.parallel import Workers
from fda_assets.settings import Settings
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Places
from fda_assets.warehouse.engine.pipeline import Pipeline
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.ownership import require_own_warehouse, source_identity
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.warehouse import Warehouse


@contextmanager
def open_pipeline(settings: Settings, dry_run: bool = False) -> Iterator[Pipeline]:
    roster = Roster.of(settings)
    assets, store = all_assets(settings, roster), Warehouse(settings.warehouse_dir)
    places = Places(settings.source_dir, store.root)
    digests = Digests(places.cache / "digests.json")
    with Supply(settings, digests, dry_run) as folder, nullcontext() if dry_run else store.locked():
        require_own_warehouse(settings)
        if not dry_run:
            store.recover()
            if not store.identity.get("source"):
                store.claim(source_identity(settings))

        def draw(chart: Callable[[], Any]) -> str | None:
            from fda_assets.report.charts.style import styled, to_svg

            with styled():
                figure = chart()
                return None if figure is None else to_svg(figure, simulated=folder.simulated)

        services = {
            "workers": Workers(settings.workers, settings.scheduler),
            "places": places,
            "folder": folder,
            "store": store,
            "settings": settings,
            "predictors": roster.predictors,
        }
        pipeline = Pipeline(assets, settings, store, digests, services, draw, folder.simulated)
        pipeline.services["results"] = Results(pipeline)
        yield pipeline
        if not dry_run:
            digests.save()
