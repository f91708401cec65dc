"""Runs `dagster dev`, the UI with its daemon, in this process."""

import logging
import os
import runpy
import signal
import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import yaml

from fda_assets.orchestration.instance import LOCATION, instance_config
from fda_assets.orchestration.private import default_places


def serve(home: Path, host: str, port: int) -> None:
    """Until Ctrl-C or SIGTERM, when it stops its children and raises SystemExit."""
    # Dagster copies SIGINT's handler to SIGTERM, and a shell's background job inherits "ignore".
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore")
    # The project's dagster.yaml serves a plain `dagster dev`, and is rightly not used here.
    logging.getLogger("dagster").addFilter(lambda line: "will not be used" not in str(line.msg))
    # `dagster dev` takes its configuration only from a file that it can find.
    with TemporaryDirectory(prefix="fda-assets-") as stand_in:
        Path(stand_in, "dagster.yaml").write_text(yaml.safe_dump(_stored_in(home)), "utf-8")
        os.environ.update(DAGSTER_HOME=stand_in, PYTHONWARNINGS="ignore")
        sys.argv = ["dagster", "dev", "-m", LOCATION, "-h", host, "-p", str(port)]
        runpy.run_module("dagster", run_name="__main__")


def _stored_in(home: Path) -> dict[str, Any]:
    """The home's configuration, with each place that Dagster would derive from it spelt out."""
    config, defaults = instance_config(home), default_places(home)
    places = ["local_artifact_storage", "compute_logs"]
    if "storage" not in config:
        places += ["run_storage", "event_log_storage", "schedule_storage"]
    return {name: defaults[name] for name in places if name in defaults} | config
