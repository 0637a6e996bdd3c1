"""Probes reach each visible row of a B-tree once, and keep the law, while the tree changes."""

from collections import Counter
from typing import NamedTuple

import pytest
from harness import Server
from laws import assert_law, class_law, misfit

# Probes keep this memory from their first try until they end or give up.
STILL_PROBING = "SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'regions'"
ROWS = 2000
# It would wait in vain for the lock that truncation needs.
VACUUM = "VACUUM (INDEX_CLEANUP on, TRUNCATE off) t"


class Shape(NamedTuple):
    index: str
    where: str = "true"
    weight: str = "w"
    type: str = "float8"
    key: str = "1 + x * 1000"  # the value of w, from an x in [0, 1) and the row's id
    pad: int = 0  # bytes, in a first column that makes the tree deep


TIES = "1 + floor(x * 6)"
SOME_NULL = "CASE WHEN x > 0.3 THEN x END"
BAD_NEIGHBOURS = "CASE id % 3 WHEN 1 THEN 1 + x WHEN 0 THEN -x ELSE 'NaN' END"
BAD_ENDS = "CASE WHEN x > 0.8 THEN 'NaN' WHEN x > 0.6 THEN NULL ELSE x - 0.2 END"
SHAPES = {
    "narrow": Shape("w"),
    "descending": Shape("w DESC"),
    "deep": Shape("pad, w", pad=700),
    "deep, descending": Shape("pad DESC, w DESC", pad=700),
    "deep ties": Shape("pad, w", key=TIES, pad=700),
    "posting lists": Shape("w", type="int", key=TIES),
    "deep posting lists": Shape("pad, w DESC", type="int", key="1 + x * 300", pad=700),
    "numeric": Shape("w", type="numeric", key="round((1 + x * 1000)::numeric, id % 30)"),
    "NULLs last": Shape("pad, w", key=SOME_NULL, pad=200),
    "NULLs first": Shape("pad, w NULLS FIRST", key=SOME_NULL, pad=200),
    "NULLs last, descending": Shape("pad, w DESC NULLS LAST", key=SOME_NULL, pad=200),
    "a weight for NULL": Shape(
        "pad, w NULLS FIRST", weight="greatest(least(w, 5), 0)", key=SOME_NULL, pad=200
    ),
    "a tenant": Shape("pad, shop, w", "shop = 1", key=BAD_NEIGHBOURS, pad=200),
    "a tenant, descending": Shape("pad, shop, w DESC", "shop = 1", key=BAD_NEIGHBOURS, pad=200),
    "the NULL tenant": Shape("pad, shop, w", "shop IS NULL", pad=200),
    "a range of ties": Shape("pad, w", "w >= 2 AND w < 5", key=TIES, pad=200),
    "bad weights left out": Shape("pad, w", "w + 0 BETWEEN 0 AND 1", key=BAD_ENDS, pad=200),
    "two columns": Shape("pad, tier, w DESC", weight="tier * w", pad=200),
    "no index": Shape("", weight="1"),
}


@pytest.fixture(scope="module")
def sessions(server):
    with server.new_database() as reader, server.connect(reader.database) as writer:
        reader.run("CREATE EXTENSION pageinspect")
        yield reader, writer
    server.assert_no_crash()
    server.drop_database(reader)


@pytest.fixture
def db(sessions):
    reader = sessions[0]
    reader.run("SET cascade_sample.scan = probe; SET work_mem = '64MB'; SELECT setseed(0.5)")
    yield reader
    reader.run("ROLLBACK")
    reader.run("RESET ALL; DEALLOCATE ALL; DROP TABLE IF EXISTS t")


@pytest.fixture
def writer(sessions):
    sessions[1].run("SELECT setseed(0.25)")
    return sessions[1]


def insertion(shape, count, x="random()"):
    return f"""INSERT INTO t SELECT id, x, {shape.key}, nullif(id % 3, 0), 1 + id % 4,
                                    repeat('p', {shape.pad})
               FROM (SELECT nextval('ids')::int AS id, {x} AS x
                     FROM generate_series(1, {count})) AS new"""


def create(db, shape, rows=ROWS):
    """Its pages are full and hold no posting lists, so that the first inserts change them."""
    db.run(
        f"""CREATE UNLOGGED TABLE t (id int, x float8, w {shape.type}, shop int, tier int,
                                     pad text);
            ALTER TABLE t ALTER pad SET STORAGE plain;
            CREATE SEQUENCE ids OWNED BY t.id; {insertion(shape, rows)}"""
    )
    if shape.index:
        db.run(
            f"""CREATE INDEX tree ON t ({shape.index})
                    WITH (fillfactor = 100, deduplicate_items = off);
                ALTER INDEX tree RESET (deduplicate_items)"""
        )


def pages(db):
    """How many pages there are of each level, and how many deleted ones."""
    return Counter(
        db.column(
            """SELECT CASE WHEN type IN ('d', 'D') THEN 'deleted' ELSE btpo_level::text END
               FROM generate_series(1, pg_relation_size('tree') / 8192 - 1) AS block,
                    bt_page_stats('tree', block)"""
        )
    )


def open_cursor(db, shape):
    """Returns the ids of the rows that have a weight.

    Odd rows are far under their ceilings. They are opened long before they are drawn, so one that
    was reached twice would come twice. Even rows meet their ceilings, so a low one is an error.
    """
    where = shape.where + (f" AND pad = repeat('p', {shape.pad})" if shape.pad else "")
    weight = f"CASE WHEN id % 2 = 0 THEN {shape.weight} ELSE {shape.weight} / 128.0 END"
    query = f"SELECT id FROM t WHERE {where} ORDER BY weighted_random({weight})"
    node = db.scan(query, "COSTS")
    assert (node["Method"], "tree" in node.get("Index", "")) == ("probe", bool(shape.index))
    db.run(f"BEGIN ISOLATION LEVEL REPEATABLE READ; DECLARE c NO SCROLL CURSOR FOR {query}")
    return db.column(f"SELECT id FROM t WHERE ({where} AND {shape.weight} > 0) IS TRUE")


def begin_drawing(db, shape):
    """Draws a row so heavy that the tries open little but the way to it."""
    heavy = 2 * 10**9 if shape.type == "int" else 10**30
    db.run(
        f"""INSERT INTO t SELECT id, 1, {heavy}, shop, 4, repeat('p', {shape.pad})
            FROM (VALUES (0, 1), (-2, NULL)) AS heavy (id, shop)"""
    )
    visible = open_cursor(db, shape)
    return db.column("FETCH 1 FROM c"), visible


def assert_the_rest_come_once(db, drawn, visible):
    drawn = drawn + db.column(f"FETCH {len(visible) - len(drawn)} FROM c")
    assert sorted(drawn) == sorted(visible)
    assert db.value(STILL_PROBING) == 1
    assert not set(db.column("FETCH ALL FROM c")) & set(visible)


@pytest.mark.parametrize("name", SHAPES)
def test_each_visible_row_comes_once_beside_writes(db, writer, name):
    shape = SHAPES[name]
    create(db, shape)
    # These are dead to all, so VACUUM can delete their pages under the cursor.
    db.run("DELETE FROM t WHERE x BETWEEN 0.15 AND 0.56 OR id % 11 = 0")
    db.run("UPDATE t SET x = x WHERE id % 7 = 0")
    drawn, visible = begin_drawing(db, shape)
    for writes in (
        [VACUUM, insertion(shape, 1500)],
        [f"BEGIN; {insertion(shape, 600)}; ROLLBACK", "DELETE FROM t WHERE id % 5 = 0"],
        [VACUUM, insertion(shape, 900, "0.58 + random() / 1000")],
        ["UPDATE t SET w = w + 1 WHERE id % 9 = 1", "UPDATE t SET x = x WHERE id % 13 = 0"],
    ):
        for write in writes:
            writer.run(write)
        drawn += db.column(f"FETCH {len(drawn)} FROM c")
    assert_the_rest_come_once(db, drawn, visible)


def test_pages_split_at_every_level_and_the_root_too(db, writer):
    shape = Shape("pad, w", pad=1500)
    create(db, shape, 200)
    before = pages(db)
    drawn, visible = begin_drawing(db, shape)
    writer.run(insertion(shape, 2500))
    after = pages(writer)
    assert len(after) > len(before) >= 4
    assert all(after[level] > 2 * count for level, count in before.items())
    assert_the_rest_come_once(db, drawn, visible)


def test_an_inner_page_may_come_to_cover_more_children_than_fit_in_one(db, writer):
    shape = Shape("pad, w", pad=1500)
    create(db, shape, 200)
    drawn, visible = begin_drawing(db, shape)
    writer.run(insertion(shape, 2500, "0.1 + random() / 1e6"))
    assert pages(writer)["0"] > 500
    assert_the_rest_come_once(db, drawn, visible)


@pytest.mark.parametrize("index", ["pad, w", "pad, w DESC"])
def test_the_keys_of_deleted_pages_go_to_pages_that_then_split(db, writer, index):
    shape = Shape(index, pad=1500)
    create(db, shape, 600)
    db.run("DELETE FROM t WHERE floor(x * 10)::int % 2 = 1")
    drawn, visible = begin_drawing(db, shape)
    writer.run(VACUUM)
    writer.run("SELECT pg_current_xact_id()")
    writer.run(VACUUM)
    deleted = pages(writer)["deleted"]
    writer.run(insertion(shape, 1000))
    assert pages(writer)["deleted"] == deleted > 50
    assert_the_rest_come_once(db, drawn, visible)


def test_a_page_may_be_deleted_after_its_rows_have_moved_right(db, writer):
    shape = Shape("pad, w", pad=1500)
    create(db, shape, 200)
    db.run("DELETE FROM t WHERE id % 3 > 0")
    drawn, visible = begin_drawing(db, shape)
    writer.run(f"BEGIN; {insertion(shape, 1500)}; ROLLBACK")
    writer.run(VACUUM)
    assert pages(writer)["deleted"] > 50
    assert_the_rest_come_once(db, drawn, visible)


def test_a_posting_list_may_come_to_straddle_a_separator(db, writer):
    """A leaf is deleted, and its neighbour merges new entries from that range with its own."""
    shape = Shape("pad, w", type="int", key="1", pad=700)
    create(db, shape, 1200)
    db.run("DELETE FROM t WHERE id / 22 % 2 = 1 AND id < 1160")
    visible = open_cursor(db, shape)
    # This opens some of the leaves before the merging, and leaves others until after it.
    drawn = db.column("FETCH 1 FROM c")
    writer.run(VACUUM)
    writer.run(insertion(shape, 600))
    straddling = """SELECT count(*) FROM generate_series(1, pg_relation_size('tree') / 8192 - 1) b,
                          bt_page_items('tree', b)
                     WHERE (SELECT bool_or(id > 1200) AND bool_or(id <= 1200) FROM t
                            WHERE t.ctid = ANY (tids))"""
    assert writer.value(straddling) > 0
    assert_the_rest_come_once(db, drawn, visible)


@pytest.mark.parametrize(("type", "key", "fullest"), [("float8", "x", 400), ("int", "1", 1100)])
def test_full_leaves_fit_their_bounds(db, type, key, fullest):
    shape = Shape("w", type=type, key=key)
    create(db, shape, 4200)
    db.run("REINDEX INDEX tree")
    on_a_leaf = "SELECT sum(coalesce(cardinality(tids), 1)) FROM bt_page_items('tree', 1)"
    assert db.value(on_a_leaf) > fullest
    assert_the_rest_come_once(db, [], open_cursor(db, shape))


@pytest.mark.parametrize("index", ["shop, w", "shop, w DESC", "shop, w NULLS FIRST"])
@pytest.mark.parametrize("bad", ["-1e-9", "'NaN'", "'Infinity'"])
def test_a_bad_weight_is_an_error_just_if_its_row_is_kept(db, index, bad):
    create(db, Shape(index, key=SOME_NULL), 4000)
    db.run(f"INSERT INTO t (id, w, shop) VALUES (0, {bad}, 1)")
    query = "SELECT weighted_choice(id, w) FROM t WHERE shop = 1"
    assert db.scan(f"{query} AND id <> 0")["Gave Up"] is False
    assert db.scan(query, "COSTS")["Method"] == "probe"
    db.fails("22023", query)


def test_a_prepared_statement_keeps_no_page_from_its_last_run(db):
    shape = Shape("w")
    create(db, shape, 300)
    db.run("PREPARE draw AS SELECT weighted_sample_wor(id, w, 2000) FROM t")
    for write in ("SELECT", insertion(shape, 1000), "DELETE FROM t WHERE x < 0.9", "VACUUM t"):
        db.run(write)
        assert db.scan("EXECUTE draw")["Gave Up"] is False
        assert sorted(db.value("EXECUTE draw")) == db.column("SELECT id FROM t ORDER BY id")


def test_serializable_reads_every_row(db):
    create(db, Shape("w"))
    db.run("PREPARE draw AS SELECT weighted_choice(id, w) FROM t")
    assert db.scan("EXECUTE draw")["Gave Up"] is False
    db.run("BEGIN ISOLATION LEVEL SERIALIZABLE")
    node = db.scan("EXECUTE draw")
    assert (node["Pages Opened"], node["Gave Up"]) == (0, True)


def test_every_row_is_read_if_vacuum_may_ignore_old_snapshots(db):
    if db.version >= 17:
        pytest.skip("old_snapshot_threshold went in 17")
    with Server("early", "old_snapshot_threshold=60") as server, server.new_database() as early:
        create(early, Shape("w"))
        early.run("SET cascade_sample.scan = probe")
        node = early.scan("SELECT weighted_choice(id, w) FROM t")
        assert (node["Pages Opened"], node["Gave Up"]) == (0, True)


# The last row nearly always comes first, which leaves the leaves of the others unopened.
CLASSES = [(1, 500), (2, 232), (3, 100), (10**9, 1)]
CURSORS = 1500


def draws_beside_writes(db, writer, writes, where="true"):
    """The classes of the second and third rows of many cursors, with writes before each."""
    db.run("CREATE UNLOGGED TABLE t (id serial, class int, w float8)")
    for number, (weight, rows) in enumerate(CLASSES):
        db.run(
            f"INSERT INTO t (class, w) SELECT {number}, {weight} FROM generate_series(1, {rows})"
        )
    db.run("CREATE INDEX tree ON t (w)")
    query = f"SELECT class FROM t WHERE {where} ORDER BY weighted_random(w) LIMIT 3"
    db.run(
        f"""BEGIN;
            CREATE FUNCTION open(c refcursor) RETURNS void LANGUAGE plpgsql
                AS 'BEGIN OPEN c NO SCROLL FOR {query}; END';
            CREATE FUNCTION draw(c refcursor) RETURNS int LANGUAGE plpgsql
                AS 'DECLARE class int; BEGIN FETCH c INTO class; RETURN class; END'"""
    )
    of_each = f"SELECT {{}}(('c' || i)::refcursor) FROM generate_series(1, {CURSORS}) AS i"
    db.run(of_each.format("open"))
    db.run(of_each.format("draw"))
    draws = []
    for write in writes:
        writer.run(write)
        draws.append(db.column(of_each.format("draw")))
    assert db.value(STILL_PROBING) == CURSORS
    return list(zip(*draws, strict=True))


def test_the_law_holds_beside_writes(db, writer):
    """The first write pushes the second class beyond the room that its leaf was counted with."""
    flood = "INSERT INTO t (w) SELECT {} FROM generate_series(1, 300)"
    writes = [flood.format(1.5), f"DELETE FROM t WHERE id % 2 = 0; {flood.format(0.5)}"]
    assert_law(draws_beside_writes(db, writer, writes), class_law(CLASSES, 3, {1, 2}))


def test_the_law_would_catch_the_loss_of_half_a_leaf(db, writer):
    draws = draws_beside_writes(db, writer, ["SELECT"] * 2, "id NOT BETWEEN 600 AND 732")
    assert misfit(draws, class_law(CLASSES, 3, {1, 2}))


@pytest.mark.parametrize("name", ["narrow", "descending", "posting lists", "a tenant"])
def test_dead_entries_get_marked(db, name):
    shape = SHAPES[name]._replace(pad=0)
    create(db, shape, 9000)
    db.run("DELETE FROM t WHERE id % 100 <> 1")
    where = f"{shape.where} AND pad = ''"
    query = f"SELECT id FROM t WHERE {where} ORDER BY weighted_random(w) LIMIT 10"
    runs = [db.scan(query) for _ in range(12)]
    assert not any(run["Gave Up"] for run in runs)
    # Unmarked, there would be a hundred entries for each row.
    assert runs[0]["Rows Fetched"] > 200
    assert sum(run["Rows Fetched"] for run in runs[-4:]) < 200


@pytest.mark.parametrize(
    ("type", "key"), [("float8", "1 + id % 2"), ("int", "1 + id % 2"), ("int", "1 + id % 199")]
)
def test_little_is_spent_on_dead_entries_that_cannot_be_marked(db, type, key):
    """A scan starts at the first of equal keys, and marks a posting list only as a whole."""
    create(db, Shape("w", type=type, key=key), 40_000)
    db.run("REINDEX INDEX tree; DELETE FROM t WHERE id % 7 > 0")
    query = "SELECT id FROM t ORDER BY weighted_random(w) LIMIT 30"
    entries_read = "SELECT pg_stat_get_xact_tuples_returned('tree'::regclass)"
    for _ in range(15):
        db.run(query)
    db.run("BEGIN")
    before = db.value(entries_read)
    assert db.scan(query)["Gave Up"] is False
    assert 30 <= db.value(entries_read) - before < 2000
