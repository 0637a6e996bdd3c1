"""Reading many sketches in one statement takes no more memory than reading few."""

import pytest

HELD = """SELECT sum(total_bytes) FROM pg_backend_memory_contexts"""


@pytest.mark.parametrize("reader", ["cascade_rows", "cascade_shares"])
@pytest.mark.parametrize("arguments", ["s", "s, NULL::varchar(9)"])
@pytest.mark.parametrize("form", ["SELECT 1 FROM t, {}", "SELECT {} FROM t"])
def test_a_reader_leaves_nothing_behind(db, reader, arguments, form):
    db.run("CREATE TABLE t AS SELECT cascade_sketch_of(generate_series(1, 20000), 1, 1) AS s")
    with db.connection.transaction():
        db.run(f"DECLARE c NO SCROLL CURSOR FOR {form.format(f'{reader}({arguments})')}")
        db.run("MOVE 100 IN c")
        db.value(HELD)
        before = db.value(HELD)
        assert db.run("MOVE 19000 IN c").rowcount == 19000
        assert db.value(HELD) - before < 200_000
