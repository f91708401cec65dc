"""The search: how often it finds a later device's product code from its name, and how fast.

`--earlier` runs only the split on which settings are chosen.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfVectorizer

from benchmarks.measuring import (
    DATA,
    PROGRAM,
    SNAPSHOT,
    measure,
    print_table,
    require_real_data,
    run,
)
from fda_assets.config.settings import InputSettings
from fda_assets.ingest.readers.readers import read_devices, read_product_codes
from fda_assets.predicates.search.index import Search
from fda_assets.record.cleaning import usable

EARLIER, FINAL = (2018, 2019), (2020, 2021)
PRIOR = 0.05  # the baseline's best on the earlier split
FDA_SIZE = 175_000


def read(*paths):
    return usable(read_devices(paths, [], InputSettings()))


def split(devices, years):
    """What was received before these years, and the named devices received in them."""
    year = pd.to_datetime(devices.date_received).dt.year
    asked = devices[year.between(*years)].dropna(subset=["device_name", "product_code"])
    return devices[year < years[0]], asked


def baseline_scores(known, codes, names):
    """Each name's likeness to each code's text and device names, and each code's log count."""
    under = known.dropna(subset="device_name").groupby("product_code").device_name.agg(" ".join)
    parts = [codes.product_name, codes.definition, codes.product_code.map(under)]
    texts = pd.concat(parts, axis=1).fillna("").agg(" ".join, axis=1)
    grams = TfidfVectorizer(analyzer="char_wb", ngram_range=(3, 5), sublinear_tf=True)
    profiles = grams.fit_transform(texts)
    counts = codes.product_code.map(known.product_code.value_counts()).fillna(0).to_numpy()
    return (grams.transform(names) @ profiles.T).toarray(), np.log1p(counts)


def accuracy(devices, codes, years):
    known, asked = split(devices, years)
    likeness, prior = baseline_scores(known, codes, asked.device_name)
    search = Search(known, codes)
    tops = [
        codes.product_code.to_numpy()[np.argsort(-likeness - PRIOR * prior)[:, :5]].tolist(),
        [
            [hit["product_code"] for hit in search.find(name, 5)["product_codes"]]
            for name in asked.device_name
        ],
    ]
    old, new = (
        np.array([code in top for code, top in zip(asked.product_code, each, strict=True)], float)
        for each in tops
    )
    margin = 196 * (new - old).std() / np.sqrt(len(asked))
    gain = f"{100 * (new - old).mean():.1f} ± {margin:.1f}"
    nothing = np.mean([not top for top in tops[1]])
    shares = (f"{share:.1%}" for share in (old.mean(), new.mean()))
    return f"{years[0]} to {years[1]}", len(asked), *shares, gain, f"{nothing:.1%}"


def speed(codes):
    """FDA's real names, repeated to the size of its whole record, and asked as they stand."""
    real = read(*sorted((DATA / "fda-files").glob("pmn*.zip")))
    devices = real.iloc[np.arange(FDA_SIZE) % len(real)]
    devices = devices.assign(k_number=[f"K{n:06}" for n in range(FDA_SIZE)])
    started = time.process_time()
    search = Search(devices, codes)
    yield "Building the index", f"{time.process_time() - started:.1f} s"
    sample = devices.dropna(subset=["device_name", "applicant"]).sample(300, random_state=0)
    kept = np.random.default_rng(0).random(FDA_SIZE) < 0.5
    for label, texts in {
        "A whole device name": sample.device_name,
        "The same with a letter lost": sample.device_name.str.slice_replace(3, 4, ""),
        "A firm": sample.applicant,
        "The start of a number": sample.k_number.str[:5],
        "Empty text": [""] * 50,
    }.items():
        seconds = []
        for text in texts:
            started = time.process_time()
            search.find(text, among=kept)
            seconds.append(time.process_time() - started)
        yield label, f"{1000 * np.percentile(seconds, 95):.0f} ms"


def from_cold():
    with tempfile.TemporaryDirectory() as folder:
        run(SNAPSHOT, Path(folder))
        return measure(PROGRAM, "find", "spinal cage", "--warehouse", folder)


if __name__ == "__main__":
    require_real_data()
    devices = read(DATA / "snapshot-firms" / "devices.csv")
    codes = usable(read_product_codes([DATA / "snapshot-firms" / "foiclass.txt"], InputSettings()))
    earlier_only = "--earlier" in sys.argv
    print_table(
        ["Received", "Names", "Baseline", "Search", "Gain in points", "Nothing found"],
        (accuracy(devices, codes, years) for years in [EARLIER, FINAL][: 2 - earlier_only]),
    )
    if not earlier_only:
        print_table([f"{FDA_SIZE:,} devices", "CPU time (95th percentile)"], speed(codes))
        print(f"\n`find` from cold on the snapshot: {from_cold()}")
