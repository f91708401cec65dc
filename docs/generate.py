"""Writes the two pages that come from the code: `make docs`."""

import json
from collections.abc import Callable
from pathlib import Path

from pydantic_core import to_jsonable_python

from fda_assets.assets.registry import all_assets
from fda_assets.config.loading import setting_fields

SETTINGS_INTRODUCTION = """\
# Settings

Each source overrides the one before:

1. The defaults below.
2. A TOML file: `--config FILE`, else the file in `$FDA_ASSETS_CONFIG`, else `./fda-assets.toml`.
3. Flags such as `--weight 0.7`, or `--set policy.weight=0.7` for any setting. In Dagster's
   launchpad the same names stand under `resources: pipeline: config:`.

```toml
source = "fda"
profile = "full"

[policy]
workload = 0.5
confidence = 0.9
```

Relative paths start at the working directory. A misspelt name is an error with a suggestion.
Changing a setting recomputes only the assets that read it, and what follows from them.
`make docs` writes this page.

| Setting | Default | Meaning |
|---|---|---|
"""
DICTIONARY_INTRODUCTION = """\
# Data dictionary

Each asset is a table of the same name in `fda.duckdb`, whose comments hold these descriptions too.
Key columns are in bold. [The public interface](interface.md#tables) says which tables stay stable.
`make docs` writes this page.

| Start with | Holds |
|---|---|
"""
WANTED = """devices predicate_links recall_events watch_list portfolio_alerts live_performance
    backtest_performance advice_audit model_performance policy_outcomes savings_estimate
    refresh_history""".split()


def settings_page() -> str:
    lines = []
    for name, field in setting_fields().items():
        default = (
            "" if field.default is None else f"`{json.dumps(to_jsonable_python(field.default))}`"
        )
        choices = getattr(field.annotation, "__args__", ())
        offered = [f"`{choice}`" for choice in choices if isinstance(choice, str)]
        ending = f" One of {', '.join(offered)}." if offered else ""
        lines.append(f"| `{name}` | {default} | {field.description}{ending} |\n")
    return SETTINGS_INTRODUCTION + "".join(lines)


def dictionary_page() -> str:
    declared = all_assets()
    lines = [f"| [{name}](#{name}) | {declared[name].description} |" for name in WANTED]
    assets = list(declared.values())
    known = ("record", "advice", "study", "published", "ingest")
    for part in dict.fromkeys([*known, *(each.part for each in assets)]):
        lines.append(f"\n## Part: {part}")
        described: dict[tuple, str] = {}
        for each in sorted((a for a in assets if a.part == part), key=lambda a: a.name):
            lines += [f"\n### {each.name}\n", each.description]
            twin = described.setdefault(tuple(each.columns), each.name)
            if each.columns and twin != each.name:
                lines.append(f"Its columns are those of `{twin}`.")
            elif each.columns:
                lines.append("\n| Column | Type | Meaning |\n|---|---|---|")
                for column in each.columns:
                    name = f"**{column.name}**" if column.name in each.key else column.name
                    lines.append(f"| {name} | {column.kind} | {column.meaning} |")
            for check in (check for check in each.checks if check.name != "unique_key"):
                kind = "Blocking check" if check.blocking else "Warning"
                lines.append(f"\n{kind} `{check.name}`: {check.description}")
    return DICTIONARY_INTRODUCTION + "\n".join(lines) + "\n"


PAGES: dict[Path, Callable[[], str]] = {
    Path(__file__).with_name("settings.md"): settings_page,
    Path(__file__).with_name("data-dictionary.md"): dictionary_page,
}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), encoding="utf-8")
