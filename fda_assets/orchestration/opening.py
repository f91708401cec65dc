"""A pipeline that is ready to run: its warehouse locked, its source and services at hand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from fda_assets.assets.registry import all_assets
from fda_assets.common.errors import InputError
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import Settings
from fda_assets.desk.storage.vault import Vault
from fda_assets.ingest.source import SourceFolder
from fda_assets.study.roster import Roster
from fda_assets.warehouse.engine.asset import Places
from fda_assets.warehouse.engine.pipeline import Pipeline
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.ownership import (
    require_own_warehouse,
    require_same_reality,
    source_identity,
    warehouse_to_read,
)
from fda_assets.warehouse.store.digests import Digests
from fda_assets.warehouse.store.warehouse import Warehouse


@contextmanager
def open_pipeline(
    settings: Settings, dry_run: bool = False, accept_loss: bool = False
) -> Iterator[Pipeline]:
    pipeline = _pipeline(settings)
    store, digests = pipeline.store, pipeline.digests
    pipeline.services["accept_loss"] = accept_loss
    with (
        SourceFolder(settings, digests, dry_run) as folder,
        nullcontext() if dry_run else store.locked(),
    ):
        require_own_warehouse(settings)
        require_same_reality(store, folder.simulated)
        if not dry_run:
            store.recover()
            Vault(store.root).require_intact()
            if not store.identity.get("source"):
                store.claim(source_identity(settings))
        pipeline.services["folder"], pipeline.simulated = folder, folder.simulated
        yield pipeline
        if not dry_run:
            digests.save()
            if pipeline.recomputed or store.last_settings is None:
                store.remember(settings.without_secrets() | {"directory": str(Path.cwd())})


@contextmanager
def open_stored(settings: Settings) -> Iterator[Pipeline]:
    """For checks, which need the warehouse and not its source."""
    store = Warehouse(warehouse_to_read(settings))
    if not any(store.root.glob("tables/*.parquet")):
        raise InputError(
            f"There are no tables in {store.root}. Build them with `fda-assets run`, or name "
            "another warehouse with --source or --warehouse"
        )
    with store.locked():
        with suppress(OSError, ValueError):  # whether the study is on is for the last run to say
            enabled = bool(store.read("study_status").enabled[0])
            study = settings.study.model_copy(update={"enabled": enabled})
            settings = settings.model_copy(update={"study": study})
        pipeline = _pipeline(settings)
        with suppress(OSError, ValueError):
            pipeline.simulated = bool(store.read("source_status").simulated[0])
        yield pipeline


def _pipeline(settings: Settings) -> Pipeline:
    roster = Roster.of(settings)
    assets, store = all_assets(settings, roster), Warehouse(settings.warehouse_dir)
    places = Places(settings.source_dir, store.root)

    def draw(chart: Callable[[], Any]) -> str | None:
        from fda_assets.report.charts.style import styled, to_svg

        with styled():
            figure = chart()
            return None if figure is None else to_svg(figure, simulated=pipeline.simulated)

    services = {
        "workers": Workers(settings.workers, settings.scheduler),
        "places": places,
        "store": store,
        "settings": settings,
        "accept_loss": False,
        "predictors": roster.predictors,
    }
    digests = Digests(places.cache / "digests.json")
    pipeline = Pipeline(assets, settings, store, digests, services, draw, simulated=False)
    pipeline.services["results"] = Results(pipeline)
    return pipeline
