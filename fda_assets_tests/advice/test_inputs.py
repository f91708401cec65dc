import math
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

from fda_assets.advice import upgrades
from fda_assets.advice.model import inputs, pools
from fda_assets.config.settings import BacktestSettings
from fda_assets.record.firm_names import firms_and_brands
from fda_assets.record.graph import MODEL_FORMAT, Record
from fda_assets.record.predictors import NUMERIC_PREDICTORS, predictors
from fda_assets_tests.forward_world import days, fitted, world


def record_of(tables):
    names = ("devices", "product_codes", "predicate_links", "recall_events")
    end = tables["study_window"].follow_up_end[0]
    return Record(
        *(tables[name] for name in names), end, BacktestSettings(), tables["recall_products"]
    )


def slow_pools(number):
    """Each pool's members by walking the graph, and their recalls by filtering the tables."""
    tables = world()
    devices = tables["devices"].merge(tables["product_codes"]).set_index("k_number")
    own = devices.loc[number]
    day = own.date_received.replace(day=1)
    public = devices[devices.decision_date.fillna(devices.date_received + days(180)) < day]
    events = tables["recall_events"]
    events = events[events.date_posted.fillna(events.date_initiated + days(90)) < day]
    count, recent, design = (
        values.groupby(events.k_number).sum().reindex(public.index, fill_value=0)
        for values in (
            events.k_number.notna(),
            np.exp(-(day - events.date_initiated).dt.days / 365.25 / 3),
            events.root_cause == "Device Design",
        )
    )
    observed = pd.DataFrame(
        {
            "any": count > 0,
            "recent": np.log2(1 + recent),
            "design": design > 0,
            "repeat": np.log2(count.clip(lower=1)),
        }
    ).astype(float)
    expected = observed.groupby(public.date_received.dt.year).transform("mean")

    parents, children, cited = defaultdict(list), defaultdict(list), []
    for child, parent in tables["predicate_links"].to_numpy():
        if child == number:
            cited.append(parent)
        elif child in public.index and parent in public.index:
            parents[child].append(parent)
            children[parent].append(child)
    predicates = [each for each in cited if each in public.index]
    grandparents = [g for p in predicates for g in parents[p]]
    firms = [public.index[public.applicant == devices.applicant[p]] for p in cited]
    members = {
        "predicates": predicates,
        "grandparents": grandparents,
        "siblings": [c for p in predicates for c in children[p]],
        "uncles": [c for g in grandparents for c in children[g]],
        "firm": public.index[public.applicant == own.applicant],
        "brand": public.index[public.applicant == own.applicant],
        **{
            n: public.index[public[n] == own[n]]
            for n in ("product_code", "regulation", "specialty")
        },
    }
    weights = {pool: [(each, 1) for each in found] for pool, found in members.items()}
    weights["predicate_firms"] = [(each, 1 / len(cited)) for found in firms for each in found]
    at = dict.fromkeys(predicates, 1 / len(cited))
    weights["near"], weights["far"] = [], []
    for pool, share in [("near", 1 / 2)] * 2 + [("far", 1 / 4)] * 4:
        before, at = at, defaultdict(float)
        for device, chance in before.items():
            for neighbour in (around := parents[device] + children[device]):
                at[neighbour] += chance / len(around)
        weights[pool] += [(device, chance * share) for device, chance in at.items()]

    for pool, pairs in weights.items():
        found, weight = [each for each, _ in pairs], np.array([w for _, w in pairs])
        for kind, (_, share) in pools.KINDS.items():
            prior = pools.POOLS[pool][1] * share
            seen, due = (side[kind][found] @ weight + prior for side in (observed, expected))
            yield f"{pool}_{kind}", math.log(seen / due)


@pytest.mark.parametrize("number", ["K100400", "K101203", "K101777", "K101999"])
def test_pools_equal_a_walk_over_the_graph(number):
    slow = dict(slow_pools(number))
    assert len(slow) == len(pools.POOLS) * len(pools.KINDS)
    row = fitted()["network_features"].set_index("k_number").loc[number]
    assert row[list(slow)].to_dict() == pytest.approx(slow, abs=1e-9)


def test_one_submission_gets_the_inputs_that_the_whole_record_gave_it():
    record, stored = record_of(world()), fitted()["network_features"]
    one = record.devices[record.devices.k_number == "K101500"]
    terms = inputs.terms_without([])
    alone = inputs.describe(record, one, record.links)[terms].iloc[0]
    assert alone.tolist() == stored[stored.k_number == "K101500"][terms].iloc[0].tolist()


def test_the_predictors_are_those_of_the_query_to_the_last_digit():
    devices, codes = world()["devices"], world()["product_codes"]
    gaps = {
        "devices": devices.assign(product_code=devices.product_code.mask(devices.index % 9 == 0)),
        "product_codes": codes.assign(specialty=codes.specialty.mask(codes.index == 1)),
    }
    record = record_of(world() | gaps)
    rows = inputs.describe(record, record.devices, record.links).set_index("k_number")
    tables = record.devices, record.links, record.devices, record.product_codes, record.recalls
    slow = predictors(*tables, "date_public").set_index("k_number")
    for name in NUMERIC_PREDICTORS:
        assert rows[name][slow.index].tolist() == slow[name].tolist(), name
    unlinked = rows.drop(slow.index)
    assert set(unlinked.n_predicates) == {0}
    assert unlinked[list(NUMERIC_PREDICTORS[1:])].isna().all(axis=None)


def test_few_numbers_and_many_are_found_alike():
    record = record_of(world())
    numbers = ["A", "K1", "Ω", "", *record.numbers[::7]]
    expected = record.numbers.get_indexer(numbers).tolist()
    assert record.find(numbers).tolist() == expected
    assert record.find(numbers[:30]).tolist() == expected[:30]


def test_the_order_of_the_rows_changes_no_digit():
    record = record_of(
        {name: table.sample(frac=1, random_state=0) for name, table in world().items()}
    )
    late = record.devices[record.devices.date_received >= "2021-01-01"]
    rows = inputs.describe(record, late, record.links)
    stored = fitted()["network_features"].set_index("k_number").loc[rows.k_number]
    for term in ("near_recent", "far_any", "firm_recent", "uncles_design", "near_gap"):
        assert rows[term].tolist() == stored[term].tolist()


def test_history_stops_fading_where_the_data_ends():
    record = record_of(world())
    later = record.history_day(pd.to_datetime(["2022-03-31", "2023-01-01", "2040-01-01"]))
    assert later.astype("datetime64[D]").astype(str).tolist() == ["2022-03-01", *["2022-07-01"] * 2]


def test_a_recall_of_unknown_class_counts_as_class_2_and_is_loaded_as_unknown():
    events = world()["recall_events"]
    unknown = upgrades.table("recall_events", events.assign(class_assumed=events.recall_class == 2))
    assert unknown.recall_class.isna().equals(events.recall_class == 2)
    newest = world()["devices"][-60:]
    known, assumed = (
        inputs.describe(
            record_of(world() | {"recall_events": each}), newest, world()["predicate_links"]
        )
        for each in (events, unknown)
    )
    assert known.class2_recalls.sum() > 0
    pd.testing.assert_frame_equal(known, assumed, check_exact=True)


def test_spellings_of_a_firm_agree():
    spelt = pd.Series(["Acme Co., Inc.", "ACME", "Coloplast A/S", None, "Inc."])
    names, _ = firms_and_brands(spelt, MODEL_FORMAT)
    assert names.fillna("none").tolist() == ["ACME", "ACME", "COLOPLAST", "none", "none"]
