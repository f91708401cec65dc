"""How steady and how accurate the savings estimate is, and how well recalled things are matched.

item_labels.csv is model-labelled: whether an item and its billing codes are the thing named.
"""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from pandas import DataFrame, Series
from scipy.special import ndtr, ndtri

from benchmarks.measuring import SNAPSHOT, print_table, require_real_data
from fda_assets.config.settings import CostSettings, Settings, SplitSettings
from fda_assets.orchestration.opening import open_pipeline
from fda_assets.study.costs import estimate, valuation
from fda_assets.study.costs.items import load_items, recognise
from fda_assets.study.costs.prices import code_prices
from fda_assets.study.policy.fitting import driving_risks
from fda_assets.warehouse.engine.asset import taking
from fda_assets.warehouse.store.warehouse import Warehouse

SEEDS, SAMPLES, REJECTED = range(5), 200, 0.3
# The mean normal score of a device's risk, by the logarithm of its recall's cost.
WORLDS: dict[str, Callable[[Series], Series]] = {
    "is unrelated to cost": lambda x: 0 * x,
    "falls steadily with cost": lambda x: -0.06 * (x - x.mean()),
    "falls above $3 million": lambda x: -0.15 * (x - 15).clip(lower=0),
    "rises above $3 million": lambda x: 0.15 * (x - 15).clip(lower=0),
    "drops at $50 million": lambda x: -0.6 * (x > 17.7),
}


def compute(settings: Settings, *wanted: str) -> None:
    """Only what `wanted` needs, and of the models only the one that drives the policy."""

    @taking(f"{settings.policy.model}_risks", "features", "splits")
    def risks(chosen: DataFrame, features: DataFrame, splits: DataFrame) -> DataFrame:
        return driving_risks(chosen, features, splits, in_sample=False)

    with open_pipeline(settings) as pipeline:
        assets = {name: replace(each, charts=[]) for name, each in pipeline.assets.items()}
        pipeline.assets = assets | {"risks": replace(assets["risks"], compute=risks)}
        needs, waiting = {}, list(wanted)
        while waiting:
            if (name := waiting.pop()) not in needs:
                needs[name] = pipeline.assets[name].inputs
                waiting += needs[name]
        for name in TopologicalSorter(needs).static_order():
            pipeline.materialize(name)


def steadiness(store: Warehouse) -> Iterator[tuple[object, ...]]:
    found = []
    for seed, method in product(SEEDS, ("hash", "stratified")):
        split = SplitSettings(method=method)
        settings = Settings(source=str(SNAPSHOT), warehouse=store.root, seed=seed, split=split)
        compute(settings, "savings_estimate", "savings_summary")
        ours, papers = (store.read(n).iloc[0] for n in ("savings_estimate", "savings_summary"))
        found.append((ours.annual_usd, ours.annual_counted_usd, papers.annual_low_usd))
        yield f"{seed}, {method}", *(f"${dollars / 1e6:,.0f} million" for dollars in found[-1])
    ratios = np.max(found, axis=0) / np.min(found, axis=0)
    yield "Greatest over least", *(f"{ratio:.2f}" for ratio in ratios)


def accuracy(store: Warehouse) -> Iterator[tuple[object, ...]]:
    """The snapshot's costs with simulated risks, so that the expected savings are known."""
    costs = store.read("recall_costs").query("cost_usd > 0").reset_index(drop=True)
    costs = costs.assign(k_number=costs.index, cost_low_usd=costs.cost_usd)
    costs = costs.assign(cost_high_usd=costs.cost_usd)
    event, high = pd.factorize(costs.event_id)[0], ndtri(1 - REJECTED)
    for world, mean_of in WORLDS.items():
        random, mean = np.random.default_rng(0), mean_of(np.log(costs.cost_usd))
        truth, found, covered = (costs.cost_usd * ndtr(mean - high)).sum(), [], []
        for sample in range(SAMPLES):
            # The devices of one event are alike.
            noise = 0.8 * random.normal(size=len(event))[event] + random.normal(0, 0.6, len(event))
            risks = costs[["k_number"]].assign(held_out_risk=mean + noise)
            rows = estimate.with_chances(costs, risks, high)
            found.append([rows.cost_usd @ rows.chance, rows.cost_usd @ rows.rejected])
            if sample % 4 == 0:
                low, top = estimate.interval(rows, sample)
                covered.append(low <= truth <= top)
        errors = np.array(found) / truth - 1
        ours, counted = np.sqrt((errors**2).mean(axis=0))
        shares = (ours, counted, np.mean(covered))
        yield world, f"{errors[:, 0].mean():+.0%}", *(f"{share:.0%}" for share in shares)


def matches() -> Iterator[tuple[object, ...]]:
    labels = pd.read_csv(Path(__file__).with_name("item_labels.csv"))
    found = recognise(labels.assign(quantity=None, stated=np.nan), load_items())
    # An answer that has changed since it was labelled counts as wrong.
    right = labels.right.eq("yes") & found.fillna("").eq(labels.item.fillna(""))
    for sample, rows in right.groupby(labels["sample"], sort=False):
        yield sample, len(rows), f"{rows.mean():.0%}"


def fallback_errors(store: Warehouse) -> Iterator[tuple[object, ...]]:
    """How far the specialty's price would have been off, where an item has a price of its own."""
    codes = code_prices(store.read("prices"), store.read("price_crosswalk"), CostSettings())
    rows = store.read("recall_costs").query("priced_by == 'item'")
    rows = rows.merge(store.read("features")[["k_number", "specialty"]])
    rows = rows.join(valuation.specialty_ranges(codes).add_suffix("_else"), on="specialty")
    rows = rows.dropna(subset="price_usd_else").drop_duplicates(["item", "specialty"])
    factor = np.exp(np.log(rows.price_usd_else / rows.price_usd).abs().median())
    within = rows.price_usd.between(rows.price_low_usd_else, rows.price_high_usd_else).mean()
    yield len(rows), f"{factor:.1f}", f"{within:.0%}"


if __name__ == "__main__":
    require_real_data()
    with tempfile.TemporaryDirectory() as folder:
        store = Warehouse(Path(folder))
        for headings, rows in (
            (["Seed, split", "Estimate", "Counted", "Paper's method"], steadiness(store)),
            (["Risk (simulated)", "Bias", "Error", "Error, counted", "Covered"], accuracy(store)),
            (["Sample (model-labelled)", "Size", "Right"], matches()),
            (["Items", "Specialty's price off by", "Within its range"], fallback_errors(store)),
        ):
            print_table(headings, rows)
            print()
