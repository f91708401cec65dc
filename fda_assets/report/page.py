"""Assembles report.html from the stored tables and charts."""

import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pandas import DataFrame

from fda_assets.advice.forward.audit import MIN_DEVICES
from fda_assets.advice.forward.frequencies import Frequencies
from fda_assets.common.vocabulary import SPECIALTIES
from fda_assets.desk.storage.vault import Vault
from fda_assets.report import changes, exhibits, tables
from fda_assets.report.explorer import explorer
from fda_assets.report.headline import Headline, rule
from fda_assets.report.names import VARIANTS, named
from fda_assets.report.published import PublishedResults, shown_seal
from fda_assets.report.rendering import templates
from fda_assets.report.sections.advice import WATCH_LIST
from fda_assets.warehouse.engine.results import Results
from fda_assets.warehouse.store.warehouse import Warehouse

FREQUENCY = {"frequency": "Recalled at such a risk in the forward test (95% interval)"}
COULD_TELL_ADVICE = re.compile(
    r'<(?P<tag>section|details) id="(?P<anchor>watch|live_performance)".*?</(?P=tag)>', re.DOTALL
)
WITHHELD = (
    '<p id="{anchor}" class="caution">This part is withheld while a case of a pilot waits with its '
    "advice hidden, since it could give that advice away.</p>"
)
CSV_LINE = re.compile(r'(?:"[^"]*"|[^"\n])*\n')


def write_report(path: Path, results: Results, store: Warehouse) -> None:
    published = PublishedResults(results.read, store, results.shows_study())
    headline = Headline(published)

    filled = {
        section: [
            exhibits.fill(published, section, each, results.assets, results.charts)
            for each in shown
        ]
        for section, shown in exhibits.outline(published)
    }
    meanings = {
        name: {column.name: column.meaning for column in columns}
        for name, (_, columns) in results.described().items()
    }
    meanings["forward_test"] = meanings["backtest_performance"]
    rows = {each.exhibit.name: each.rows for shown in filled.values() for each in shown}
    page = templates().get_template("report.html")
    text = page.render(
        h=headline,
        a=headline.advice,
        s=headline.study,
        status=published.row("study_status"),
        parts={name: [s for s in part if s in filled] for name, part in exhibits.PARTS.items()},
        filled=filled,
        rule=rule,
        seal=shown_seal(Vault(store.root).seal()),
        version=version("fda-assets"),
        tables=tables,
        meanings=meanings,
        variants=VARIANTS,
        disparities=disparities(rows["advice_audit"], published.product_names),
        least_devices=MIN_DEVICES,
        disagreement=_disagreement(rows.get("study_and_advice", DataFrame())),
        arrivals=changes.arrivals(published),
        watch=_watch_list(published, meanings["watch_list"]),
        explorer=headline.study and explorer(published, headline.study),
    )
    path.write_text(text, encoding="utf-8")


def without_advice(page: str) -> str:
    """The report less what could tell one device's advice, for as long as a case hides its own."""
    return COULD_TELL_ADVICE.sub(lambda part: WITHHELD.format(anchor=part["anchor"]), page)


def disparities(audit: DataFrame, product_names: Mapping[str, str]) -> list[dict[str, Any]]:
    """Each dimension's large and small groups, worst first, and the share that is in none."""
    found = []
    for dimension, groups in (
        named(audit, product_names).groupby("dimension", sort=False) if len(audit) else ()
    ):
        unknown = groups["group"] == "Unknown"
        known = groups[~unknown].dropna(subset="reject_safe")
        known = known.sort_values("reject_safe", ascending=False, kind="stable")
        found.append(
            {
                "dimension": dimension,
                "ranked": known[known.devices >= MIN_DEVICES].to_dict("records"),
                "small": known[known.devices < MIN_DEVICES].to_dict("records"),
                "unknown": groups.devices[unknown].sum() / groups.devices.sum(),
            }
        )
    return [each for each in found if each["dimension"] != "All"]


def _disagreement(counts: DataFrame) -> dict[str, float] | None:
    if counts.empty:
        return None
    cells = counts.drop(columns="study").to_numpy()
    total = cells.sum()
    return {"any": 1 - cells.trace() / total, "opposed": (cells[0, -1] + cells[-1, 0]) / total}


def _watch_list(published: PublishedResults, meanings: dict[str, str]) -> dict[str, Any]:
    listed = published.read("watch_list")
    listed = listed.assign(
        code=listed.specialty.fillna("unknown"),
        frequency=listed.risk.map(Frequencies(published.read("backtest_frequencies")).brief),
    )
    listed = listed.assign(specialty=listed.code.replace(SPECIALTIES | {"unknown": "Unknown"}))
    saved = tables.headed(listed.drop(columns="code"), WATCH_LIST.labels, meanings | FREQUENCY)
    return {
        "rows": listed.fillna(dict.fromkeys(listed.select_dtypes("str"), "")).to_dict("records"),
        "own_facts": int((~listed.predicates_known.astype(bool)).sum()),
        "no_firm": int(listed.applicant.isna().sum()),
        "specialties": listed.groupby(["specialty", "code"]).size().to_dict(),
        "csv": CSV_LINE.findall(tables.to_csv(saved, published.simulated)),
    }
