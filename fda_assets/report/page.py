"""Assembles report.html from the stored tables and charts."""

import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.forward.audit import largest_disparities
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.report import exhibits, tables
from fda_assets.report.explorer import explorer
from fda_assets.report.findings import Findings
from fda_assets.report.headline import Headline, rule
from fda_assets.report.rendering import templates
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.store.warehouse import Warehouse

CSV_LINE = re.compile(r'(?:"[^"]*"|[^"\n])*\n')


def write_report(path: Path, results: Results, store: Warehouse) -> None:
    found = Findings(results.read, store, results.shows_study())
    headline = Headline(found)

    def charts_of(name: str) -> list[exhibits.Chart]:
        return results.charts(results.assets[name]) if name in results.assets else []

    filled = {
        section: [exhibits.fill(found, section, each, charts_of) for each in shown]
        for section, shown in exhibits.outline(found)
    }
    rows = {each.exhibit.name: each.rows for shown in filled.values() for each in shown}
    page = templates().get_template("report.html")
    text = page.render(
        h=headline,
        a=headline.advice,
        s=headline.study,
        status=found.row("study_status"),
        parts={name: [s for s in part if s in filled] for name, part in exhibits.PARTS.items()},
        filled=filled,
        rule=rule,
        version=version("fda-assets"),
        tables=tables,
        disparities=largest_disparities(rows["advice_audit"]),
        disagreement=_disagreement(rows.get("study_and_advice", DataFrame())),
        moved=rows["what_changed"].set_index("measure").to_dict("index"),
        releases=rows["refresh_history"].release.dropna().tail(2).unique(),
        news=rows["changed_devices"].groupby("change").k_number.nunique().to_dict(),
        watch=_watch_list(found),
        explorer=headline.study and explorer(found, headline.study),
    )
    path.write_text(text, encoding="utf-8")


def _disagreement(counts: DataFrame) -> dict[str, float] | None:
    if counts.empty:
        return None
    cells = counts.drop(columns="study").to_numpy()
    total = cells.sum()
    return {"any": 1 - cells.trace() / total, "opposed": (cells[0, -1] + cells[-1, 0]) / total}


def _watch_list(found: Findings) -> dict[str, Any]:
    listed = found.read("watch_list")
    listed = listed.assign(specialty_name=listed.specialty.replace(SPECIALTIES))
    return {
        "rows": listed.fillna(dict.fromkeys(listed.select_dtypes("str"), "")).to_dict("records"),
        "own_facts": int((~listed.predicates_known.astype(bool)).sum()),
        "csv": CSV_LINE.findall(tables.to_csv(listed, found.simulated)),
    }
