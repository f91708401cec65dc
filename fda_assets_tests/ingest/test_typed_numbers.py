"""Whatever is typed is either read as a number or named."""

import pytest

from fda_assets.ingest.readers.typed_numbers import typed_numbers

A, B = "K123584", "K211379"


@pytest.mark.parametrize(
    ("text", "numbers", "unused"),
    [
        ("123584, 211379", [], ["123584", "211379"]),
        (f"{A} and RayStation 11", [A], ["RayStation 11"]),
        (f"RayStation 11 ({A}); Bolt", [A], ["RayStation 11", "Bolt"]),
        (f"171452, {A}, k1714 52", [A], ["171452", "k1714 52"]),
        (f"{A}, 飞利浦", [A], ["飞利浦"]),
        (f"{A} https://example.org/x", [A], ["https://example.org/x"]),
        (f"k 123584 & K21-1379, {A}", [A, B], []),
        (f"510(k) No. 123584 and 510(k) {B}.", [A, B], []),
        (f"P850020/S011 P850021S002\n{B}.pdf", ["P850020", "P850021", B], []),
        (f"https://www.accessdata.fda.gov/pmn.cfm?ID={A}", [A], []),
        (f"['{A}', '{B}']", [A, B], []),
        (" ", [], []),
    ],
)
def test_each_part_is_read_or_named(text, numbers, unused):
    assert typed_numbers([text]) == (numbers, unused)


def test_the_complaint_names_the_unused_and_counts_a_long_rest():
    assert typed_numbers([A]).complaint is None
    assert typed_numbers([A, "Bolt Pro"]).complaint.startswith('"Bolt Pro" is not')
    assert '"9" and 5 more are not' in typed_numbers(map(str, range(15))).complaint
