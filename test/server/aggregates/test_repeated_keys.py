"""A consistent sample refuses a key that is on two rows, whatever the plan."""

from hashlib import sha256

import pytest
from trials import combined_from_workers, force_partial_aggregation

CALLS = "weighted_choice_consistent(key, w, 5)", "weighted_sample_consistent(key, w, 3, 5)"
PLANS = ["aggregate", "sweep", "parallel", "parallel sweep"]


def by_hash(count):
    seed = sha256(b"5").hexdigest()
    return sorted(range(count), key=lambda key: sha256(f"{seed}{key}".encode()).digest())


def use_plan(db, plan, query):
    if "parallel" in plan:
        force_partial_aggregation(db)
    db.run(f"SET cascade_sample.scan = {'sweep' if 'sweep' in plan else 'off'}")
    assert bool(db.scan(query, "COSTS")) == ("sweep" in plan)
    if "parallel" in plan:
        combined_from_workers(db, query)


@pytest.mark.parametrize("scan", ["off", "sweep"])
@pytest.mark.parametrize(
    ("sql_type", "keys"),
    [("text", "{ann,ann,ann,bob}"), ("numeric", "{1.0,2,1.00}"), ("bpchar", '{a,b,"a "}')],
)
def test_keys_of_one_text_are_refused(db, scan, sql_type, keys):
    db.run(
        f"""CREATE TABLE t AS SELECT key, 1 AS w FROM unnest('{keys}'::{sql_type}[]) AS key;
            SET cascade_sample.scan = {scan}"""
    )
    for call in (*CALLS, "weighted_sample_consistent(key, w, 0, 5)", f"{CALLS[0]} OVER ()"):
        assert "sum(w)" in db.fails("22023", f"SELECT {call} FROM t")
    hinted = "FROM (SELECT key, sum(w) AS w FROM t GROUP BY key) AS totals"
    assert hinted in db.fails("22023", f"SELECT {CALLS[1]} FROM t")
    assert len(db.value(f"SELECT {CALLS[1]} {hinted}")) == 2


def test_rows_that_do_not_count_and_other_groups_may_repeat_a_key(db):
    db.run("CREATE TABLE t (g, key, w) AS VALUES (1, 7, 1), (1, 7, 0), (1, 7, NULL), (2, 7, 1)")
    for scan in ("off", "sweep"):
        db.run(f"SET cascade_sample.scan = {scan}")
        assert db.column(f"SELECT {CALLS[1]} FROM t GROUP BY g") == [[7], [7]]
        assert db.value(f"SELECT {CALLS[1]} FILTER (WHERE g = 1) FROM t") == [7]
    assert db.value("SELECT weighted_sample_consistent(DISTINCT key, w, 3, 5) FROM t") == [7]
    assert db.column(
        f"SELECT {CALLS[0]} OVER (ORDER BY g ROWS 0 PRECEDING) FROM t WHERE w > 0"
    ) == [7, 7]


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize(
    ("rest", "limit"), [("", 100_000), ("GROUP BY g", 1000), ("WHERE g = 1 GROUP BY g", 1000)]
)
def test_the_limit_is_the_same_under_every_plan(db, plan, rest, limit):
    keys = by_hash(250_000)
    db.run("CREATE TABLE t AS SELECT 1 AS g, generate_series(0, 249999) AS key, 1 AS w; ANALYZE t")
    query = f"SELECT {CALLS[1]} FROM t {rest}"
    use_plan(db, plan, query)
    db.run("INSERT INTO t VALUES (1, %s, 1)", keys[limit])
    assert db.value(query) == keys[:3]
    db.run("INSERT INTO t VALUES (1, %s, 1)", keys[limit - 1])
    db.fails("22023", query)


@pytest.mark.parametrize("plan", PLANS)
def test_beyond_the_limit_the_sample_still_has_no_key_twice(db, plan):
    db.run("CREATE TABLE t AS SELECT 1 g, generate_series(0, 59999)::numeric key, 1 w; ANALYZE t")
    query = f"SELECT {CALLS[0]} FROM t GROUP BY g"
    use_plan(db, plan, query)
    key = by_hash(60_000)[30_000]
    db.run(f"UPDATE t SET w = 1e9 WHERE key = {key}")
    assert db.value(query) == key
    db.run(f"INSERT INTO t VALUES (1, {key}.0, 1e9)")
    db.fails("22023", query)


def test_a_repeat_is_found_across_flushes(db):
    db.run(
        """CREATE TABLE t AS SELECT key % 2000 AS g, key, 1 AS w FROM generate_series(1, 20000) key;
           ANALYZE t; SET cascade_sample.scan = sweep; SET work_mem = '64kB'"""
    )
    query = f"SELECT {CALLS[1]} FROM t GROUP BY g"
    assert db.scan(query)["Flushes"] > 3
    db.run("INSERT INTO t VALUES (1500, 1500, 1)")
    db.fails("22023", query)


def test_a_growing_window_fails_on_the_row_that_repeats(db):
    query = f"""SELECT count(first) FROM (
                    SELECT {CALLS[0]} OVER (ROWS UNBOUNDED PRECEDING) AS first
                    FROM (SELECT n % 50000 AS key, 1 AS w FROM generate_series(1, 60000) AS n) AS t
                    LIMIT {{}}) AS frames"""
    assert db.value(query.format(50_000)) == 50_000
    db.fails("22023", query.format(50_001))


def test_a_groups_memory_is_bounded(db):
    db.run("SET enable_sort = off")
    query = f"""SELECT {CALLS[1]} FROM (SELECT generate_series(1, 300000) AS key, 1 AS w) AS t
                GROUP BY key > 0"""
    assert db.plan(query)[0]["Peak Memory Usage"] < 200
