"""A small graph under the real engine, jobs and publishing.

number_files -> numbers -> total -----------> study_status -> catalogue
                       \\-> study_window -> fitted -/
"""

import logging
import os
import time
from dataclasses import replace

import dagster as dg
import pandas as pd

from fda_assets.assets.published import outputs
from fda_assets.common.errors import InfeasibleError, InputError
from fda_assets.config.settings import Settings
from fda_assets.orchestration import building, opening
from fda_assets.orchestration.deployment import Deployment
from fda_assets.warehouse.engine.asset import Asset, table_asset, taking
from fda_assets.warehouse.store.schema import day, integer, text


def suffer(places, name):
    """The fault that the test has left for this asset: one line for each try."""
    if (path := places.source / f"{name}.fault").exists() and (faults := path.read_text().split()):
        path.write_text(" ".join(faults[1:]))
        if faults[0] == "hang":
            time.sleep(600)
        if faults[0] == "bug":
            raise ZeroDivisionError


@table_asset(text("content", ""))
def number_files(*, places):
    suffer(places, "number_files")
    return pd.DataFrame({"content": [content(places=places)]})


@number_files.watch
def content(*, places):
    return (places.source / "numbers").read_text()


@table_asset(integer("n", ""), key="n")
def numbers(number_files):
    if not all(map(str.isdigit, words := number_files.content[0].split())):
        raise InputError("numbers holds a word")
    return pd.DataFrame({"n": map(int, words)})


@table_asset(integer("n", ""), integer("process", ""))
def total(numbers, *, places):
    suffer(places, "total")
    logging.getLogger("fda_assets.toy").info("Adding up")
    return pd.DataFrame({"n": [numbers.n.sum()], "process": os.getpid()})


@total.check(blocking=True)
def is_lucky(total):
    return "Thirteen" if total.n[0] == 13 else None


@table_asset(day("follow_up_end", ""))
def study_window(numbers):
    return pd.DataFrame({"follow_up_end": [pd.Timestamp(2020, 1, len(numbers))]})


@table_asset(integer("n", ""), integer("process", ""), follows=["study_window"])
def fitted(numbers, *, policy__workload, places):
    suffer(places, "fitted")
    if policy__workload < 0.1:
        raise InfeasibleError("Too little work")
    return pd.DataFrame({"n": [numbers.n.max()], "process": os.getpid()})


def scenarios(named):
    def scenario(name):
        declare = table_asset(text("name", ""), name=name, declared_with={name: named[name]})
        return declare(lambda fitted: pd.DataFrame({"name": [name]}))

    @table_asset(text("names", ""))
    @taking(*named)
    def compared(*tables):
        return pd.DataFrame({"names": [" ".join(each.name[0] for each in tables)]})

    return [*map(scenario, named), compared] if named else []


def assets(settings=None, _roster=None):
    settings = settings or Settings()
    study = [study_window, fitted, *scenarios(settings.scenarios)] * settings.study.enabled
    awaits = [each.name for each in study]
    catalogue = Asset(
        "catalogue",
        "",
        outputs.write_database,
        follows=["total", "study_status"],
        awaits=awaits,
        file_name="fda.duckdb",
        publishes=True,
    )
    found = [
        *(replace(each, part="ingest") for each in (number_files, numbers)),
        replace(total, part="advice"),
        *(replace(each, part="study") for each in study),
        replace(outputs.study_status, awaits=awaits),
        catalogue,
    ]
    return {each.name: each for each in found}


def stand_in(assign=setattr):
    """Put this graph in the place of the real one."""
    for module in (building, opening):
        assign(module, "all_assets", assets)


def definitions():
    return building.definitions_of(Deployment())


def job():
    """For another process to load."""
    stand_in()
    return definitions().resolve_job_def("materialize")


def job_of_processes():
    stand_in()
    apart = dg.define_asset_job("apart", executor_def=dg.multiprocess_executor)
    return dg.Definitions.merge(definitions(), dg.Definitions(jobs=[apart])).resolve_job_def(
        "apart"
    )
