"""Writes an archive of a warehouse's last run."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import chdir, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from fda_assets.archive import package
from fda_assets.common.errors import InputError
from fda_assets.common.vocabulary import SIMULATED, SIMULATED_MARKER
from fda_assets.config.datasets import DATA_SETS, DataSet
from fda_assets.config.loading import validated
from fda_assets.config.settings import Settings
from fda_assets.ingest.downloads import origins
from fda_assets.ingest.source import ALREADY_READ, LICENCES, READ_FOLDER
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.report.changes import bearing
from fda_assets.study.roster import import_root, plugin_file
from fda_assets.warehouse.engine.asset import Asset, parameters
from fda_assets.warehouse.engine.pipeline import Pipeline
from fda_assets.warehouse.engine.sources import Sources
from fda_assets.warehouse.store.files import hash_file, read_json, replacing
from fda_assets.warehouse.store.warehouse import Warehouse

Credit = tuple[str, str]  # to whom, and under which licence
NOT_STATED = ("Not stated by the archive's maker", "Not stated")
READ_FROM_FDA = ("Read by fda-assets from FDA's public documents", LICENCES[origins.FDA])
# Through these an asset can reach the ledger, the releases, the history or a portfolio.
PRIVATE_SERVICES = {"store", "results", "settings", "places"}
IMPORTED = re.compile(r"^\s*(?:from|import) +(\w+)", re.MULTILINE)
OWN_CODE = Path(__file__).parents[1]
FIELD_TYPES = {"varchar": "string", "bigint": "integer", "double": "number"}


@dataclass(frozen=True)
class Member:
    path: str
    content: Path | bytes
    description: str
    credit: Credit | None = None
    more: dict[str, Any] = field(default_factory=dict)  # other properties of its resource


def write_archive(root: Path, file: Path, credits: Mapping[str, Credit]) -> dict[str, Any]:
    """`credits` are for the source's files, by name. Returns what the archive holds."""
    _require_room(file)
    store, target = Warehouse(root.resolve()), file.resolve()
    settings, directory = _last_run(store)
    with store.locked(), chdir(directory), open_pipeline(settings, dry_run=True) as pipeline:
        public = _public_assets(pipeline.assets)
        _require_current(pipeline, public)
        results = [_result(pipeline, each) for each in public if each.part != "ingest"]
        members = [*_inputs(pipeline, credits), *_own_files(pipeline.settings), *results]
        origin = package.Origin(
            source=pipeline.services["folder"].name,
            simulated=pipeline.simulated,
            versions=package.versions(_libraries_of_plugins(members)),
        )
        _write(target, members, origin)
    return {
        "archive": str(file),
        "bytes": file.stat().st_size,
        "tables": len(results),
        "files": [each.path for each in members if each not in results],
        "uncredited": [Path(each.path).name for each in members if each.credit == NOT_STATED],
        "simulated": origin.simulated,
    }


def _require_room(file: Path) -> None:
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file}: name a file that ends in .zip")
    if file.exists():
        with suppress(OSError, BadZipFile), ZipFile(file) as earlier:
            if {package.DESCRIPTOR, package.SETTINGS} <= {*earlier.namelist()}:
                return
        raise InputError(f"{file} is in the way, and is no archive. Move it, or name another file")


def _last_run(store: Warehouse) -> tuple[Settings, Path]:
    """Its settings, and the directory from which their paths lead, unless that has moved."""
    if not (last := store.last_settings):
        raise InputError(f"{store.root} has no finished run to archive: use `fda-assets run` first")
    place = {"source": store.identity["source"], "warehouse": store.root, "scheduler": None}
    directory = Path(last.pop("directory"))
    settings = validated(Settings, last | place, f"The last run of {store.root}")
    return settings, directory if directory.is_dir() else Path.cwd()


def _public_assets(assets: Mapping[str, Asset]) -> list[Asset]:
    """Those that follow from the source and the settings alone."""
    public: dict[str, Asset] = {}
    for name, asset in assets.items():
        used = {each for each, _ in parameters(asset.compute)}
        keeps_to_source = name in ALREADY_READ or not used & PRIVATE_SERVICES
        if keeps_to_source and set(asset.upstream) <= public.keys():
            public[name] = asset
    return list(public.values())


def _require_current(pipeline: Pipeline, assets: list[Asset]) -> None:
    # The source's status also tells its age, which changes by itself.
    for name in (each.name for each in assets if each.name != "source_status"):
        if reason := pipeline.why_stale(name):
            raise InputError(
                f"The results are not those of the files at hand: {name} is out of date, since "
                f"{reason}. Use `fda-assets run`, and archive after it has succeeded"
            )


def _inputs(pipeline: Pipeline, credits: Mapping[str, Credit]) -> Iterator[Member]:
    folder, store = pipeline.services["folder"], pipeline.store
    source, unused = f"{package.SOURCE}/{folder.name}", dict(credits)
    earlier = _earlier_credits(folder.path)
    # Summaries and adverse events are huge and name people, so they go in as they were read.
    for kind in (each for each in DATA_SETS if each.kind not in ALREADY_READ.values()):
        for path, listed in zip(folder.paths(kind.kind), folder.held(kind.kind), strict=True):
            about = f"Input: {kind.contents}"
            if kind.kind == "correction":
                is_own = pipeline.settings.links.corrections or path.parent != folder.path
                own = f"{package.CORRECTIONS}/corrections{path.suffix}"
                yield Member(own if is_own else f"{source}/{listed['file']}", path, about)
                continue
            credit = unused.pop(path.name, None) or earlier.get(f"sha256:{listed['sha256']}")
            credit = credit or _credit(kind, listed, pipeline.simulated)
            origin = {n: listed[n] for n in ("url", "retrieved", "export_date") if listed.get(n)}
            yield Member(f"{source}/{listed['file']}", path, about, credit, origin)
    for name in unused:
        raise InputError(f"--credit {name}: the source has no such file")
    for name in ALREADY_READ:
        about = f"Input, as read: {pipeline.assets[name].description}"
        yield Member(
            f"{source}/{READ_FOLDER}/{name}.parquet", store.table_path(name), about, READ_FROM_FDA
        )
    if pipeline.simulated:
        yield Member(f"{source}/{SIMULATED_MARKER}", f"{SIMULATED}.\n".encode(), SIMULATED)


def _earlier_credits(source: Path) -> dict[str, Credit]:
    """By hash, where the source was itself unpacked from an archive."""
    described = read_json(source.resolve().parent.parent / package.DESCRIPTOR)
    with suppress(LookupError, TypeError):
        credited = (each for each in described["resources"] if "licenses" in each)
        return {r["hash"]: (r["sources"][0]["title"], r["licenses"][0]["title"]) for r in credited}
    return {}


def _credit(kind: DataSet, listed: dict[str, Any], simulated: bool) -> Credit:
    if simulated:
        return f"{SIMULATED}, made by fda-assets", "CC0-1.0"
    # A file is recognised either by the name of a user's table, or as the agency's own.
    is_users = kind.own and listed["file"].lower().startswith(f"{kind.own}.")
    agency = origins.CMS if kind.kind == "price" else origins.FDA
    credit = listed.get("credit") or (None if is_users else agency)
    return (credit, LICENCES.get(credit, NOT_STATED[1])) if credit else NOT_STATED


def _own_files(settings: Settings) -> Iterator[Member]:
    """The plug-ins and keywords, and the settings with their places in the archive."""
    kept = bearing(settings.without_secrets())
    kept["links.corrections"], kept["plugins"] = None, []
    if keywords := settings.costs.keywords:
        kept["costs.keywords"] = f"{package.KEYWORDS}/{keywords.name}"
        yield Member(kept["costs.keywords"], keywords, "Keywords from billing codes to specialties")
    files: dict[str, Path] = {}
    for plugin in settings.plugins if settings.study.enabled else ():
        top = import_root(main := plugin_file(plugin))
        packages = (top / each / "__init__.py" for each in main.relative_to(top).parents[:-1])
        for path in sorted(set().union(*map(Sources().files, (main, *packages)))):
            in_warehouse = path.is_relative_to(settings.warehouse_dir.resolve())
            if path.is_relative_to(OWN_CODE) or (in_warehouse and path.suffix != ".py"):
                continue
            if files.setdefault(path.relative_to(top).as_posix(), path) != path:
                raise InputError(f"Two plug-ins each have a file {path.name}: rename one")
        kept["plugins"].append(main.relative_to(top).as_posix())
    for name, path in files.items():
        yield Member(f"{package.PLUGINS}/{name}", path, "Part of a plug-in")
    yield Member(package.SETTINGS, package.to_toml(kept).encode(), "The settings of the run")


def _libraries_of_plugins(members: list[Member]) -> set[str]:
    code = [m.content for m in members if isinstance(m.content, Path) and m.path.endswith(".py")]
    imported = {
        name for path in code for name in IMPORTED.findall(path.read_text("utf-8", "replace"))
    }
    providers = metadata.packages_distributions() if imported else {}
    return {each for name in imported for each in providers.get(name, ())}


def _result(pipeline: Pipeline, asset: Asset) -> Member:
    fields = [
        {"name": c.name, "type": FIELD_TYPES.get(c.kind, c.kind), "description": c.meaning}
        for c in asset.columns
    ]
    path, stored = f"{package.RESULTS}/{asset.name}.parquet", pipeline.store.table_path(asset.name)
    return Member(path, stored, asset.description, more={"schema": {"fields": fields}})


def _write(file: Path, members: list[Member], origin: package.Origin) -> None:
    resources = list(map(_resource, members))
    credits = dict.fromkeys(each.credit for each in members if each.credit)
    label = f" ({SIMULATED})" * origin.simulated
    descriptor = {
        "name": _slug(f"fda-assets-{origin.source}"),
        "title": f"Recall risk of FDA 510(k) devices: inputs and results of {origin.source}{label}",
        "description": "Check it with `fda-assets reproduce FILE.zip --warehouse NEW`.",
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "sources": [{"title": who, "licence": licence} for who, licence in credits],
        "fda_assets": origin.model_dump(),
        "resources": resources,
    }
    try:
        with (
            replacing(file) as scratch,
            ZipFile(scratch, "w", ZIP_DEFLATED, compresslevel=3, strict_timestamps=False) as zipped,
        ):
            zipped.writestr(package.DESCRIPTOR, json.dumps(descriptor, indent=1))
            for each in members:
                if isinstance(each.content, Path):
                    zipped.write(each.content, each.path)
                else:
                    zipped.writestr(each.path, each.content)
            package.require_within_limits(file, zipped.infolist())
    except OSError as error:
        raise InputError(f"{file} cannot be written: {error}. Name another file") from None


def _resource(member: Member) -> dict[str, Any]:
    if isinstance(content := member.content, Path):
        size, digest = content.stat().st_size, hash_file(content)
    else:
        size, digest = len(content), hashlib.sha256(content).hexdigest()
    resource = {
        "name": _slug(member.path),
        "path": member.path,
        "description": member.description,
        "format": Path(member.path).suffix.removeprefix(".").lower(),
        "bytes": size,
        "hash": f"sha256:{digest}",
    }
    if member.credit:
        who, licence = member.credit
        named = {"name": re.sub(r"[^\w.-]+", "-", licence, flags=re.ASCII), "title": licence}
        resource |= {"sources": [{"title": who}], "licenses": [named]}
    return resource | member.more


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9._-]+", "-", text.lower())
