"""The assets as Dagster sees them."""

from typing import Any

import dagster as dg

from fda_assets.errors import PipelineError
from fda_assets.report.rendering import image_url
from fda_assets.vocabulary import ADVICE, SIMULATED
from fda_assets.warehouse.engine.asset import Asset
from fda_assets.warehouse.engine.code import Code
from fda_assets.warehouse.engine.pipeline import Note, Pipeline


def to_dagster(asset: Asset, code: Code) -> dg.AssetsDefinition:
    columns = [dg.TableColumn(each.name, each.kind, each.meaning) for each in asset.columns]
    schema = {"dagster/column_schema": dg.TableSchema(columns)} if columns else {}

    @dg.asset(
        name=asset.name,
        description=asset.description,
        group_name=asset.group,
        deps=asset.upstream,
        code_version=code.version(asset.functions, asset.declared_by),
        metadata=schema,
        check_specs=[
            dg.AssetCheckSpec(
                c.name, asset=asset.name, description=c.description, blocking=c.blocking
            )
            for c in asset.checks
        ],
        required_resource_keys={"pipeline"},
    )
    def step(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        pipeline: Pipeline = context.resources.pipeline
        try:
            if asset.name not in pipeline.assets:
                raise PipelineError(f"{asset.name} is not part of a run with these settings")
            note = pipeline.materialize(asset.name)
        except Exception as error:
            pipeline.errors[asset.name] = error
            raise
        return dg.MaterializeResult(
            data_version=dg.DataVersion(note["digest"]),
            metadata=_metadata(pipeline, asset, note) | schema,
            check_results=[_check_result(check) for check in note["checks"]],
        )

    return step


def _metadata(pipeline: Pipeline, asset: Asset, note: Note) -> dict[str, Any]:
    """Text from the data goes only where Dagster shows it as text, never into Markdown."""
    source = pipeline.services["folder"].name
    metadata = {
        "source": f"{source} ({SIMULATED})" if pipeline.simulated else source,
        "reused": note["reused"],
        "seconds": note["seconds"],
        "path": dg.MetadataValue.path(pipeline.path(asset.name).resolve()),
    }
    if asset.group == "policy":
        metadata["advice"] = ADVICE
    if not asset.file_name:
        metadata["dagster/row_count"] = note["rows"]
        metadata["preview"] = dg.MetadataValue.table(
            [dg.TableRecord(row) for row in note["preview"]],
            dg.TableSchema([dg.TableColumn(each.name, each.kind) for each in asset.columns]),
        )
    for chart in note["charts"]:
        image = image_url(chart["svg"])
        metadata[chart["name"]] = dg.MetadataValue.md(
            f"![chart]({image})\n\n{asset.caption(chart['name'])}"
        )
    return metadata


def _check_result(check: dict[str, Any]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=check["name"],
        passed=not check["problem"],
        severity=dg.AssetCheckSeverity.ERROR if check["blocking"] else dg.AssetCheckSeverity.WARN,
        metadata={"problem": dg.MetadataValue.text(check["problem"])} if check["problem"] else {},
    )
