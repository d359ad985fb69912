import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from whirlguard.files.tables.quick import QuickParser

NUMBERS = st.builds("{:.{}f}".format, st.floats(-1e6, 1e6), st.integers(0, 11))


@given(st.lists(st.tuples(NUMBERS, NUMBERS | st.just(""), NUMBERS), min_size=1, max_size=3))
def test_numbers_are_exactly_what_python_makes_of_them(rows):
    text = "".join(";".join(row) + "\n" for row in rows)
    expected = [[float(row[at]) if row[at] else math.nan for row in rows] for at in (2, 1)]
    assert_array_equal(QuickParser(";", ".", 3, [2, 1]).parse(text), expected)
    assert_array_equal(QuickParser(";", ",", 3, [2, 1]).parse(text.replace(".", ",")), expected)


@pytest.mark.parametrize(
    "row", ["1,-", "1,.", "1,.-5", "1,1.2.3", "1,2-3", "1,--2", "1", "1,2,3", ","]
)
def test_anything_odd_is_left_for_a_closer_look(row):
    assert QuickParser(",", ".", 2, [0, 1]).parse(f"0.5,1.5\n{row}\n") is None


def test_a_long_and_a_short_row_do_not_cancel():
    assert QuickParser(",", ".", 2, [0, 1]).parse("1,2,3\n4\n") is None
