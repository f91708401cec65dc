"""What Dagster's UI shows of an asset, of its materialization and of its checks.

Text from the data goes only where Dagster shows it as text, never into Markdown.
"""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import dagster as dg

from fda_assets.common.vocabulary import ADVICE, SIMULATED
from fda_assets.config.datasets import ENDPOINTS
from fda_assets.orchestration.deployment import Deployment
from fda_assets.report.rendering import image_url
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.pipeline import Note, Pipeline
from fda_assets.warehouse.engine.preview import Preview
from fda_assets.warehouse.engine.sources import Sources

FILE_KINDS = {"report": "html", "catalogue": "duckdb"}


def asset_specs(
    deployment: Deployment, assets: Mapping[str, Asset], stale_days: int
) -> dict[str, dg.AssetSpec]:
    # New files are due with each of openFDA's exports, and once a year from CMS.
    days = dict.fromkeys(ENDPOINTS, stale_days) | {"price": 365 + stale_days}
    due = {kind: dg.FreshnessPolicy.time_window(timedelta(n)) for kind, n in days.items()}
    charted = [name for name, each in assets.items() if each.charts]
    links = ", ".join(f"[{n}](/assets/{deployment.key(n).to_user_string()})" for n in charted)
    more = {"report": f"\n\nOpen the file at `path`. Its charts also show here, under {links}."}
    sources = Sources()

    def spec(asset: Asset) -> dg.AssetSpec:
        made = dg.AssetSpec(
            deployment.key(asset.name),
            description=asset.description + more.get(asset.name, ""),
            group_name=deployment.name(asset.part),
            kinds={FILE_KINDS.get(asset.name, "parquet"), *["matplotlib"] * bool(asset.charts)},
            tags={"topic": asset.group},
            deps=list(map(deployment.key, asset.upstream)),
            code_version=sources.version(asset.code),
            metadata=_schema(asset),
            freshness_policy=due.get(asset.downloads or ""),
            skippable=True,
        )
        return made.with_io_manager_key(deployment.io_manager)

    return {name: spec(asset) for name, asset in assets.items()}


def check_specs(key: dg.AssetKey, asset: Asset) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            each.name, asset=key, description=each.description, blocking=each.blocking
        )
        for each in asset.checks
    ]


def materialization(
    key: dg.AssetKey, pipeline: Pipeline, name: str, note: Note
) -> dg.MaterializeResult:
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
        asset_key=key, data_version=dg.DataVersion(note["digest"]), metadata=metadata
    )


def check_result(key: dg.AssetKey, outcome: dict[str, Any]) -> dg.AssetCheckResult:
    problem, levels = outcome["problem"], dg.AssetCheckSeverity
    return dg.AssetCheckResult(
        asset_key=key,
        check_name=outcome["name"],
        passed=not problem,
        severity=levels.ERROR if outcome["blocking"] else levels.WARN,
        metadata=outcome["measured"] | ({"problem": problem} if problem else {}),
    )


def _schema(asset: Asset) -> dict[str, Any]:
    columns = [dg.TableColumn(each.name, each.kind, each.meaning) for each in asset.columns]
    return {"dagster/column_schema": dg.TableSchema(columns)} if columns else {}
