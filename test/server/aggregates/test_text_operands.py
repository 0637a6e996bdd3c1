"""Text beside a sketch, under ||."""

import pytest
from laws import assert_law, ordered_law

ONE, TWO = "cascade_sketch_of(1, 1, 5)", "cascade_sketch_of(2, 3, 5)"


@pytest.mark.parametrize("form", ["{} || {}", "{1} || {0}"])
def test_text_is_read_as_a_sketch(db, form):
    def values(sketch, other):
        return f"SELECT cascade_values({form.format(sketch, other)}, 0)"

    text = db.value(f"SELECT {TWO}")
    for other in (f"{TWO}::text", f"{TWO}::varchar", f"'{text}'"):
        assert sorted(db.value(values(ONE, other))) == [1, 2]
    for nothing in ("NULL", "NULL::text"):
        assert db.value(values(ONE, nothing)) == [1]
    assert db.value(values("NULL::cascade_sketch", f"{TWO}::text")) == [2]
    assert db.value(values("NULL::cascade_sketch", "NULL::text")) is None
    db.fails("22P02", values(ONE, "'a label'::text"))
    merges = db.column(f"{values(ONE, f'{TWO}::text')} FROM generate_series(1, 2000)")
    assert_law(merges, ordered_law([1, 3], 2))


def test_other_text_is_still_joined(db):
    joined = f"'a' || 'b', 'a'::varchar || 'b', 'a' || 1, 'a'::name || NULL, '' || {ONE}::text"
    assert db.rows(f"SELECT {joined}") == [("ab", "ab", "a1", None, db.value(f"SELECT {ONE}"))]
