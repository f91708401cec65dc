"""Writes the two pages that come from the code: `make docs`."""

import json
import re
from collections.abc import Callable
from pathlib import Path

from pydantic_core import to_jsonable_python

from fda_assets.assets.registry import all_assets
from fda_assets.config.loading import setting_fields

SETTINGS_INTRODUCTION = """\
# Settings

Put the settings that you always want in `fda-assets.toml`, and give the others as flags. Each of
these overrides the one before:

1. The defaults below.
2. A TOML file: `--config FILE`, else the file in `$FDA_ASSETS_CONFIG`, else `./fda-assets.toml`.
3. Secrets in the environment: `FDA_ASSETS_OIDC_CLIENT_SECRET`, `FDA_ASSETS_SMTP_PASSWORD` and
   `FDA_ASSETS_WEBHOOK_URL`.
4. Flags such as `--weight 0.7`, or `--set policy.weight=0.7` for any setting. In Dagster's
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

Every result is a table in the warehouse's `fda.duckdb`, which `fda-assets sql` or any DuckDB client
can read. This page describes the tables that [stay stable](interface.md#tables), with their key
columns in bold. The others may change between releases. DuckDB's comments describe them:

```sh
fda-assets sql "select table_name, comment from duckdb_tables()"
fda-assets sql "select column_name, comment from duckdb_columns() where table_name = 'thresholds'"
```

`make docs` writes this page.
"""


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
    promised = Path(__file__).with_name("interface.md").read_text("utf-8").partition("## Tables")[2]
    lines = []
    for name in re.findall(r"^\| `(\w+)` \|", promised, re.MULTILINE):
        table = all_assets()[name]
        lines += [
            f"\n## {name}\n\n{table.description}\n",
            "| Column | Type | Meaning |\n|---|---|---|",
        ]
        for column in table.columns:
            shown = f"**{column.name}**" if column.name in table.key else column.name
            lines.append(f"| {shown} | {column.kind} | {column.meaning} |")
    return DICTIONARY_INTRODUCTION + "\n".join(lines) + "\n"


PAGES: dict[Path, Callable[[], str]] = {
    Path(__file__).with_name("settings.md"): settings_page,
    Path(__file__).with_name("data-dictionary.md"): dictionary_page,
}

if __name__ == "__main__":
    for path, page in PAGES.items():
        path.write_text(page(), encoding="utf-8")
