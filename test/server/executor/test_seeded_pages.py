"""After one setseed(), the order depends on neither LIMIT nor OFFSET, and a limit costs little."""

import pytest
from drawers import children_of, configure, steer, ways_of
from shuffles import WORKERS

ROWS = 5000
TABLES = f"""
    CREATE TABLE bare AS
        SELECT id, CASE WHEN id % 50 <> 7 THEN 1e6::float8 / id END AS w, repeat('x', 80) AS padding
        FROM generate_series(1, {ROWS}) AS id;
    CREATE TABLE indexed AS SELECT id, 1e6::float8 / id AS w, padding FROM bare;
    CREATE INDEX ON indexed (w);
    CREATE TABLE parted (LIKE indexed INCLUDING ALL) PARTITION BY HASH (id);
    CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
    CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
    INSERT INTO parted TABLE bare;
    CREATE TABLE kept (id int PRIMARY KEY); INSERT INTO kept SELECT id FROM bare WHERE id % 3 = 1;
    ANALYZE"""
PARALLEL = f"{WORKERS} max_parallel_workers_per_gather=2"
PROBE, SWEEP = "cascade_sample.scan=probe", "cascade_sample.scan=sweep"
GIVING_UP = f"{PROBE} cascade_sample.debug_probe_limit=60"
RANDOM = "cascade_sample.order_by_random=on"


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(TABLES)
        yield session
    server.assert_no_crash()


@pytest.fixture
def tables(shared):
    shared.run("RESET ALL; SET max_parallel_workers_per_gather = 0")
    return shared


def seeded(db, query, seed=0.5):
    db.run(f"SELECT setseed({seed})")
    return db.rows(query)


# Settings, the query, and the ways that it takes when it has no limit.
ORDERS = {
    "probes": ("", "id FROM indexed", "probes, rest"),
    "probes with ranks": ("", "id, weighted_random(w) FROM indexed", "probes, rest"),
    "a filter": ("", "id FROM indexed WHERE id % 3 = 1", "probes, rest"),
    "giving up": (GIVING_UP, "id FROM parted", "probes, rest"),
    "giving up with ranks": (GIVING_UP, "id, weighted_random(w) FROM parted", "probes, rest"),
    "giving up to workers": (f"{GIVING_UP} {PARALLEL}", "id FROM parted", "probes, rest"),
    "a sweep": ("", "id FROM bare", "rest"),
    "a parallel sweep": (PARALLEL, "id, weighted_random(w) FROM bare", "rest"),
    "probes under a join": ("", "id FROM indexed JOIN kept USING (id)", "probes, rest"),
    "a parallel join": (
        f"{GIVING_UP} {PARALLEL}",
        "id FROM parted JOIN kept USING (id)",
        "probes, rest",
    ),
    "a lead": ("", "id FROM bare JOIN kept USING (id)", "rest"),
    "a short lead": (
        f"{SWEEP} cascade_sample.debug_batch_size=90 {PARALLEL}",
        "id FROM bare WHERE EXISTS (SELECT FROM kept WHERE kept.id = bare.id)",
        "lead, rest",
    ),
    "random()": (f"{RANDOM} {GIVING_UP}", "id FROM bare", "probes, rest"),
    "random() over a join": (RANDOM, "id FROM bare JOIN kept USING (id)", "probes, rest"),
}


@pytest.mark.parametrize("case", ORDERS)
def test_pages_fit(tables, case):
    settings, rows, ways = ORDERS[case]
    configure(tables, f"max_parallel_workers_per_gather=0 {settings}")
    query = f"SELECT {rows} ORDER BY {'random()' if RANDOM in settings else 'weighted_random(w)'}"
    node = tables.scan(query)
    assert ways_of(node) == ways
    assert bool(children_of(node)[0].get("Workers Launched")) == (PARALLEL in settings)
    whole = seeded(tables, query)
    assert sorted(row[0] for row in whole) == sorted(tables.column(f"SELECT {rows}"))
    end = len(whole)
    for limit, offset in ((1, 0), (20, 0), (20, 20), (7, 55), (300, 100), (30, end - 20)):
        page = seeded(tables, f"{query} LIMIT {limit} OFFSET {offset}")
        assert page == whole[offset : offset + limit], (limit, offset)
    assert seeded(tables, f"{query} OFFSET 900") == whole[900:]
    assert seeded(tables, f"{query} LIMIT (SELECT 600)") == whole[:600]
    assert seeded(tables, f"{query} LIMIT 20", seed=0.25) != whole[:20]


def test_the_pages_of_each_outer_row_fit(db):
    db.run(
        """CREATE TABLE t AS SELECT id, id % 4 AS g, id % 10 + 1.0::float8 AS w, id / 4 % 50 AS f
           FROM generate_series(1, 40000) AS id; CREATE INDEX ON t (g, w); ANALYZE t"""
    )
    query = """SELECT ARRAY(SELECT id FROM t WHERE g = o AND f + 0 < 5 ORDER BY weighted_random(w)
                            LIMIT {} OFFSET {}) FROM generate_series(0, 3) AS o"""
    assert ways_of(db.scan(query.format(200, 0))) == "probes, rest"
    for seed in range(1, 9):
        pages = [
            seeded(db, query.format(*page), seed / 10) for page in ((10, 0), (10, 10), (20, 0))
        ]
        for (first,), (second,), (both,) in zip(*pages, strict=True):
            assert first + second == both


def test_a_lead_and_workers_change_no_order(tables):
    query = "SELECT id FROM bare JOIN kept USING (id) ORDER BY weighted_random(w) LIMIT 40"
    orders = {}
    for batch, workers in ((-1, 0), (0, 0), (30, 0), (-1, 2), (0, 2)):
        steer(tables, "sweep", batch=batch)
        configure(tables, f"{WORKERS} max_parallel_workers_per_gather={workers}")
        node = tables.scan(query)
        orders[ways_of(node), children_of(node)[0].get("Workers Planned")] = seeded(tables, query)
    assert len(orders) == 5
    assert len(set(map(tuple, orders.values()))) == 1


@pytest.mark.parametrize(
    ("settings", "source", "ways"),
    [
        (SWEEP, "wide", "rest"),
        (PROBE, "wide", "probes, rest"),
        (PARALLEL, "wide", "probes, rest"),
        (PROBE, "wide WHERE NOT EXISTS (SELECT FROM seen WHERE seen.id = wide.id)", "probes, rest"),
    ],
)
def test_weightless_rows_past_the_limit_are_not_stored(db, settings, source, ways):
    db.run(
        """CREATE TABLE wide AS SELECT id, (id % 1000 = 0)::int AS w, repeat('x', 400) AS padding
               FROM generate_series(1, 5000) AS id;
           CREATE TABLE seen (id int PRIMARY KEY); CREATE INDEX ON wide (w); ANALYZE wide, seen"""
    )
    configure(db, f"{settings} work_mem='256kB' temp_file_limit=0")
    query = f"SELECT id, padding FROM {source} ORDER BY weighted_random(w)"
    assert ways_of(db.scan(f"{query} LIMIT 10")) == ways
    ids = db.column(f"{query} LIMIT 10")
    assert (sorted(ids[:5]), len(set(ids))) == ([1000, 2000, 3000, 4000, 5000], 10)
    db.fails("53400", query)


def test_hidden_weights_change_no_count(tables):
    def counts():
        tables.run("SET LOCAL ROLE pg_monitor; SELECT setseed(0.5)")
        query = "SELECT id FROM guarded ORDER BY weighted_random(w) LIMIT 5"
        plan = tables.plan(query, "ANALYZE, COSTS off, BUFFERS off")
        rows = seeded(tables, query)
        tables.run("RESET ROLE")
        return plan, rows

    results = []
    for hidden in ("1", "1e12", "-1"):
        with tables.connection.transaction(force_rollback=True):
            tables.run(
                f"""CREATE TABLE guarded AS
                        SELECT id, CASE id % 2 WHEN 0 THEN w ELSE {hidden} END AS w FROM indexed;
                    ALTER TABLE guarded ENABLE ROW LEVEL SECURITY; ANALYZE guarded;
                    CREATE POLICY even ON guarded USING (id % 2 = 0);
                    GRANT SELECT ON guarded TO pg_monitor"""
            )
            results.append(counts())
    assert ways_of(results[0][0][1]) == "rest"
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize(
    ("settings", "source", "ways"),
    [
        (GIVING_UP, "queue", "probes, rest"),
        (GIVING_UP, "queue JOIN workers USING (id)", "probes, rest"),
        (SWEEP, "queue", "rest"),
        (SWEEP, "queue JOIN workers USING (id)", "lead, rest"),
    ],
)
def test_a_queue_that_gives_up_finds_the_one_unlocked_row(server, db, settings, source, ways):
    db.run(
        """CREATE TABLE queue (id, w) AS
               SELECT id, CASE id WHEN 1 THEN 1e-9 ELSE id END FROM generate_series(1, 2500) AS id;
           CREATE INDEX ON queue (w); CREATE TABLE workers (id int PRIMARY KEY);
           INSERT INTO workers SELECT id FROM queue; ANALYZE queue, workers"""
    )
    configure(db, settings)
    query = f"""SELECT id FROM {source} ORDER BY weighted_random(w) LIMIT 1
                FOR UPDATE OF queue SKIP LOCKED"""
    with server.connect(db.database) as other:
        other.run("BEGIN; SELECT FROM queue WHERE id > 1 FOR UPDATE")
        assert ways_of(db.scan(query)) == ways
        assert db.column(query) == [1]
        other.run("SELECT FROM queue FOR UPDATE")
        assert db.column(query) == []
