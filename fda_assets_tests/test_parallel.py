import os
import socket
from itertools import count, islice

import pytest

from fda_assets.common import parallel
from fda_assets.common.errors import InputError
from fda_assets.common.parallel import Workers
from fda_assets.config.settings import ModelSettings
from fda_assets.study.models import built_in
from fda_assets.study.models.tuning import Tuner
from fda_assets_tests import summary_pdfs as pdfs
from fda_assets_tests.cluster import dask_cluster
from fda_assets_tests.cohorts import simulated_cohort
from fda_assets_tests.summary_pdfs import SUMMARY, extract, write


def square(number):
    if number < 0:
        raise InputError("negative")
    return number**2


def process_id(_):
    return os.getpid()


def threads(_):
    import numpy  # noqa: F401
    from threadpoolctl import threadpool_info

    return {pool["num_threads"] for pool in threadpool_info()}


@pytest.fixture(scope="module")
def cluster():
    with dask_cluster() as address:
        yield Workers(scheduler=address)


@pytest.fixture(params=["one process", "two processes", "cluster"])
def workers(request):
    if request.param == "cluster":
        return request.getfixturevalue("cluster")
    return Workers(1 if request.param == "one process" else 2)


@pytest.mark.parametrize("size", [0, 1, 30])
def test_results_keep_the_order_of_the_items(workers, size):
    assert workers.map(square, range(size), "squares") == [n**2 for n in range(size)]


def test_an_error_keeps_its_type(workers):
    with pytest.raises(InputError, match="negative"):
        workers.map(square, [1, -1, 2], "squares")


@pytest.mark.filterwarnings("ignore:.*tasks")
def test_a_stream_draws_its_items_as_it_goes(workers):
    stream = workers.stream(square, count())
    assert len(set(islice(stream, 20))) == 20
    stream.close()


def test_each_call_has_one_thread(workers):
    workers.map(threads, range(8), "imports")
    assert set().union(*workers.map(threads, range(4), "threads")) == {1}


def test_tuning_does_not_depend_on_where_folds_run(cluster):
    devices, settings = simulated_cohort(1000), ModelSettings(folds=2)
    for model in (built_in.lasso, built_in.forest, built_in.boosting, built_in.cox_ridge):
        here, *elsewhere = (
            Tuner(settings, "quick", 0, workers).tune(model, devices)
            for workers in (Workers(1), Workers(2), cluster)
        )
        assert all(here.equals(each) for each in elsewhere)


def test_both_workers_of_a_cluster_take_part(cluster):
    processes = set(cluster.map(process_id, range(40), "processes"))
    assert len(processes - {os.getpid()}) == 2


def test_a_cluster_reads_documents_as_this_machine_does(cluster, tmp_path, monkeypatch):
    # Relative paths, which the workers cannot open from their own folder.
    monkeypatch.chdir(tmp_path)
    contents = {f"K20{n:04}.pdf": pdfs.typeset(f"{SUMMARY}\nLot {n}") for n in range(60)}
    files = write(tmp_path, contents | {"K210001.pdf": b"%PDF-damaged"})
    files = [(path.relative_to(tmp_path), sha256) for path, sha256 in files]
    documents = extract(files, workers=cluster)
    assert documents == extract(files)
    assert [len(document.citations) for document in documents] == [1] * 60 + [0]


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Workers(scheduler=address).map(square, [1], "squares")
