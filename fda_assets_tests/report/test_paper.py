"""What is shown as the paper's is printed there, or marked as derived."""

import re
from itertools import chain

import pandas as pd
import pytest

from fda_assets.report.paper_index import INDEX
from fda_assets.study import paper as p
from fda_assets.study.costs import savings
from fda_assets_tests.real_data import DATA

PAPER = DATA.parent / "paper.tex"
pytestmark = pytest.mark.skipif(not PAPER.exists(), reason="the paper's text is absent")


def printed(values, gaps=0):
    """Whether one line of the paper has these numbers in order, with few others between."""
    for line in LINES:
        for start in (i for i, number in enumerate(line) if number == values[0]):
            window = iter(line[start : start + len(values) + gaps])
            if all(value in window for value in values):
                return True
    return False


def numbers(line):
    return [float(n) for n in re.findall(r"-?\d+\.?\d*", re.sub(r"(?<=\d),(?=\d{3})", "", line))]


def percents(*shares):
    return [round(100 * share, 1) for share in shares]


LINES = [
    numbers(line)
    for line in (PAPER.read_text("utf-8").splitlines() if PAPER.exists() else ())
    if not line.lstrip().startswith("%")
]


def test_each_row_of_a_table_is_in_the_paper():
    rows = [
        *([*cv, *test] for cv, test in p.PERFORMANCE.values()),
        *([years, *cv, *test] for years, (cv, test) in p.PERFORMANCE_BY_FOLLOW_UP.items()),
        *(
            [safe, *percents(safe / p.COHORT[0]), unsafe, *percents(unsafe / p.COHORT[1])]
            for levels in p.LEVEL_COUNTS.values()
            for safe, unsafe in levels.values()
        ),
        *([*row, *numbers(p.P_VALUES[name])] for name, row in p.MOMENTS.items()),
        *chain(*(model.values() for model in p.REFITS.values())),
        *(
            [
                *percents(savings.PAPER_AVOIDED_SHARE[code]),
                units,
                savings.PAPER_SAVINGS_USD[code] / 1e3,
            ]
            for code, units in savings.PAPER_UNITS_PER_DEVICE.items()
        ),
        list(p.AUC_BY_RECALL_CLASS.values()),
        list(p.THRESHOLDS.values()),
    ]
    assert [row for row in rows if not printed(row)] == []
    means = list(p.POSTHOC.values())
    spaced = [*zip(*means[:4], strict=True), *zip(*means[4:], strict=True)]
    assert [row for row in spaced if not printed(row, gaps=3)] == []
    assert [k for k, row in p.SENSITIVITY.items() if not printed(percents(*row.values()), 1)] == []


def test_a_figure_that_the_paper_does_not_print_is_marked_as_derived():
    assert {n for n, share in p.OUTCOMES.items() if not printed(percents(share))} == set(p.DERIVED)
    shares = [*p.SELECTION_BIAS.values(), *p.RECALLS_WITHIN_YEARS.values()]
    scales = (1, 1e6, 1e9, 1e9, 1e9, 0.01)
    totals = [round(v / s, 1) for v, s in zip(savings.PAPER_SUMMARY.values(), scales, strict=True)]
    assert all(printed([value]) for value in (*percents(*shares), *totals, *p.COHORT))


def test_the_index_has_each_table_and_figure_of_the_paper_once():
    text = re.sub(r"(?m)^\s*%.*", "", PAPER.read_text("utf-8"))
    listed = ", ".join(pd.read_csv(INDEX).exhibit).replace(
        "Figures EC.1 and", "Figure EC.1, Figure"
    )
    expected = [
        f"{kind.capitalize()} {prefix}{number + 1}"
        for prefix, part in zip(("", "EC."), text.split("\\ECSwitch"), strict=True)
        for kind in ("table", "figure")
        for number in range(part.count(f"\\begin{{{kind}}}"))
    ]
    assert sorted(re.findall(r"(?:Table|Figure) [\w.]+", listed)) == sorted(expected)


def test_the_papers_median_age_cannot_be_a_median():
    median, newest = (p.MOMENTS[f"predicate_age_{name}"][:2] for name in ("median", "newest"))
    squares = [mean**2 + deviation**2 for mean, deviation in (median, newest)]
    assert squares[0] < squares[1]
    assert "({:.1f} against {:.1f})".format(*squares) in p.MEDIAN_AGE
