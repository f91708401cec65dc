"""What Dagster's UI shows of an asset, of its materialization and of its checks.

Text from the data goes only where Dagster shows it as text, never into Markdown.
"""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import dagster as dg

from fda_assets.common.vocabulary import ADVICE, SIMULATED
from fda_assets.config.datasets import ENDPOINTS
from fda_assets.report.rendering import image_url
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.pipeline import Note, Pipeline
from fda_assets.warehouse.engine.preview import Preview
from fda_assets.warehouse.engine.sources import Sources

FILE_KINDS = {"report": "html", "catalogue": "duckdb"}


def asset_spec(asset: Asset, assets: Mapping[str, Asset], days: int, code: Sources) -> dg.AssetSpec:
    # New files are due with each of openFDA's exports, and once a year from CMS.
    due = {f"{kind}_files": days for kind in ENDPOINTS} | {"price_files": 365 + days}
    name, description = asset.name, asset.description
    if name == "report":
        links = ", ".join(f"[{n}](/assets/{n})" for n, each in assets.items() if each.charts)
        description += f"\n\nOpen the file at `path`. Its charts also show here, under {links}."
    return dg.AssetSpec(
        name,
        description=description,
        group_name=asset.part,
        kinds={FILE_KINDS.get(name, "parquet"), *["matplotlib"] * bool(asset.charts)},
        tags={"topic": asset.group},
        deps=asset.upstream,
        code_version=code.version(asset.code),
        metadata=_schema(asset),
        freshness_policy=dg.FreshnessPolicy.time_window(timedelta(due[name]))
        if name in due
        else None,
        skippable=True,
    )


def check_specs(asset: Asset) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            check.name, asset=asset.name, description=check.description, blocking=check.blocking
        )
        for check in asset.checks
    ]


def materialization(pipeline: Pipeline, name: str, note: Note) -> dg.MaterializeResult:
    asset, metadata = pipeline.assets[name], dict[str, Any]()
    source = pipeline.services["folder"].name
    metadata["source"] = f"{source} ({SIMULATED})" if pipeline.simulated else source
    if asset.group == "policy":
        metadata["advice"] = ADVICE
    for chart in note["charts"]:
        image = f"![chart]({image_url(chart['svg'])})\n\n{asset.caption(chart['name'])}"
        metadata[f"chart: {chart['name']}"] = dg.MetadataValue.md(image)
    if not asset.file_name:
        preview = Preview.of(asset, pipeline.store)
        metadata["preview"] = dg.MetadataValue.table(
            [dg.TableRecord(row) for row in preview.rows],
            dg.TableSchema([dg.TableColumn(each.name, each.kind) for each in preview.columns]),
        )
        metadata |= {"preview shows": preview.extent, "dagster/row_count": preview.total}
        metadata |= preview.figures
    published = asset.file_name and pipeline.store.root / asset.file_name
    metadata |= {
        "path": dg.MetadataValue.path((published or pipeline.path(name)).resolve()),
        "reason": note["reason"] or "none: it was current",
        "reused": not note["reason"],
        "seconds": note["seconds"],
    }
    return dg.MaterializeResult(
        asset_key=name, data_version=dg.DataVersion(note["digest"]), metadata=metadata
    )


def check_result(name: str, outcome: dict[str, Any]) -> dg.AssetCheckResult:
    problem, levels = outcome["problem"], dg.AssetCheckSeverity
    return dg.AssetCheckResult(
        asset_key=name,
        check_name=outcome["name"],
        passed=not problem,
        severity=levels.ERROR if outcome["blocking"] else levels.WARN,
        metadata=outcome["measured"] | ({"problem": problem} if problem else {}),
    )


def _schema(asset: Asset) -> dict[str, Any]:
    columns = [dg.TableColumn(each.name, each.kind, each.meaning) for each in asset.columns]
    return {"dagster/column_schema": dg.TableSchema(columns)} if columns else {}
