"""Planning the joins a second time costs little beside planning them once."""

import re

import pytest
from generator import SHUFFLE, providers

TABLES = 30
SHAPES = {
    "a chain": lambda n: f"t{n}.id = t{n - 1}.other",
    "a star": lambda n: f"t{n}.id = t0.other + {n}",
}


def kilobytes_to_plan(server, db, scan, query):
    with server.connect(db.database) as fresh:

        def peak():
            status = fresh.value("SELECT pg_read_file('/proc/self/status')")
            return int(re.search(r"VmHWM:\s*(\d+)", status)[1])

        fresh.run(f"LOAD 'cascade_sample'; SET cascade_sample.scan = {scan}")
        fresh.run("EXPLAIN SELECT FROM t JOIN t AS u USING (id) ORDER BY weighted_random(1)")
        before = peak()
        assert (SHUFFLE in providers(fresh, query)) == (scan != "off")
        return peak() - before


@pytest.mark.parametrize("shape", SHAPES)
def test_thirty_tables_take_about_the_memory_that_they_do_anyway(server, db, shape):
    db.run(
        """CREATE TABLE t (id int PRIMARY KEY, other int);
           INSERT INTO t SELECT i, i FROM generate_series(1, 3000) AS i; ANALYZE t"""
    )
    joins = " ".join(f"JOIN t t{n} ON {SHAPES[shape](n)}" for n in range(1, TABLES))
    query = f"SELECT t0.id FROM t t0 {joins} ORDER BY weighted_random(1) LIMIT 1"
    off, ours = (kilobytes_to_plan(server, db, scan, query) for scan in ("off", "probe"))
    assert ours <= 4 * off, (ours, off)
