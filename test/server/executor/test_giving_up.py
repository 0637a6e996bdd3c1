"""The law of draws that begin by probes or from a lead, and end in a plan that reads every row."""

from collections import defaultdict
from fractions import Fraction
from itertools import product

import pytest
from drawers import (
    RUNS,
    aggregates,
    below,
    children_of,
    configure,
    give_up_midway,
    shuffles,
    steer,
    ways_of,
)
from laws import assert_law, mapped_law, misfit, ordered_law
from shuffles import WORKERS

TRIALS = 1000

# (id, weight). Some rows are alike in every column, so only their places tell them apart.
KEPT = [(1, 6), (1, 6), (2, 5), (3, 2), (3, 2)]
DROPPED = [(4, 9), (5, 1)]

# The partitions hold their rows at the same ctids. The update leaves HOT chains.
TABLES = f"""
    CREATE TABLE plain (id int, w float8, touched int);
    CREATE TABLE parted (LIKE plain) PARTITION BY LIST (id);
    CREATE TABLE odd PARTITION OF parted FOR VALUES IN (1, 5);
    CREATE TABLE others PARTITION OF parted DEFAULT PARTITION BY LIST (id);
    CREATE TABLE even PARTITION OF others FOR VALUES IN (2, 4);
    CREATE TABLE last (w float8, touched int, id int);
    ALTER TABLE others ATTACH PARTITION last DEFAULT;
    CREATE INDEX ON plain (w); CREATE INDEX ON parted (w);
    CREATE INDEX ON plain (id); CREATE INDEX ON parted (id);
    INSERT INTO plain VALUES {str(KEPT + DROPPED)[1:-1]}, (2, 0), (3, NULL);
    INSERT INTO parted TABLE plain;
    UPDATE plain SET touched = 1 WHERE id < 3; UPDATE parted SET touched = 1 WHERE id < 3;
    CREATE TABLE kept (id int PRIMARY KEY); INSERT INTO kept VALUES (1), (2), (3);
    CREATE TABLE many (id int PRIMARY KEY, kind int);
    INSERT INTO many SELECT i, abs(i) % 2 FROM generate_series(-60, 5) AS i WHERE i NOT IN (4, 5);
    INSERT INTO many VALUES (4, 7), (5, 7);
    CREATE TABLE kinds (kind int PRIMARY KEY); INSERT INTO kinds VALUES (0), (1);
    CREATE TABLE liked (item) AS VALUES (1), (2), (2), (2), (3), (3);
    CREATE TABLE seen (item) AS VALUES (4), (4), (5);
    ANALYZE"""

# What follows FROM, and the rows that are left.
SOURCES = {
    "plain": ("plain t", KEPT + DROPPED),
    "partitions": ("parted t", KEPT + DROPPED),
    "two tables": (
        "(SELECT id, w FROM odd UNION ALL SELECT id, w FROM even) t",
        [row for row in KEPT + DROPPED if row[0] != 3],
    ),
    "one table twice": (
        "(SELECT id, w FROM odd UNION ALL SELECT id, w FROM odd) t",
        [(1, 6), (1, 6), (5, 1)] * 2,
    ),
    "filtered branches": (
        """(SELECT id, w FROM plain WHERE id IN (1, 4)
            UNION ALL SELECT id, w FROM plain WHERE id > 3) t""",
        [(1, 6), (1, 6), (4, 9), *DROPPED],
    ),
}
JOINS = {
    "none": ("", {1, 2, 3, 4, 5}),
    "inner": ("JOIN kept ON kept.id = t.id", {1, 2, 3}),
    "left": ("LEFT JOIN many ON many.id = t.id WHERE kind IS DISTINCT FROM 7", {1, 2, 3}),
    "chain": ("JOIN many ON many.id = t.id JOIN kinds USING (kind)", {1, 2, 3}),
    "semi": ("WHERE EXISTS (SELECT FROM liked WHERE item = t.id)", {1, 2, 3}),
    "anti": ("WHERE NOT EXISTS (SELECT FROM seen WHERE item = t.id)", {1, 2, 3}),
    "subquery": ("WHERE (SELECT count(*) FROM seen WHERE item = t.id) = 0", {1, 2, 3}),
    "or": ("WHERE t.id = 4 OR EXISTS (SELECT FROM liked WHERE item = t.id)", {1, 2, 3, 4}),
}

# A call that lacks its weight and its k, and its max_draws.
SAMPLERS = {
    "order": (None, 1),
    "wor": ("weighted_sample_wor(t.id, {}, {})", 1),
    "wr": ("weighted_sample_wr(t.id, {}, {})", 3),
    "bounded": ("weighted_sample_bounded(t.id, {}, {}, 2)", 2),
}


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(TABLES)
        yield session
    server.assert_no_crash()


@pytest.fixture
def db(shared):
    shared.run("RESET ALL; SET max_parallel_workers_per_gather = 0")
    return shared


def drawing(sampler, k, tables, weight="w", locks=""):
    if sampler == "order":
        return shuffles(k, tables, key=f"weighted_random({weight})", locks=locks)
    return aggregates(SAMPLERS[sampler][0].format(weight, k), tables)


def law_of(rows, sampler="order", k=3):
    law = ordered_law([weight for _, weight in rows], k, SAMPLERS[sampler][1])
    return mapped_law(law, lambda sample: tuple(rows[row - 1][0] for row in sample))


def joined(source, join):
    (tables, rows), (clause, ids) = SOURCES[source], JOINS[join]
    return f"{tables} {clause}", [row for row in rows if row[0] in ids]


def midway(db, sampler, tables, **options):
    """The node and the samples, of three draws each."""
    first, whole = (drawing(sampler, k, tables, **options) for k in (1, 3))
    return give_up_midway(db, first, whole), db.column(whole.format(TRIALS))


@pytest.mark.parametrize("sampler", ["order", "wor", "wr"])
@pytest.mark.parametrize("join", JOINS)
def test_each_kind_of_join(db, join, sampler):
    tables, rows = joined("plain", join)
    assert_law(midway(db, sampler, tables)[1], law_of(rows, sampler))


@pytest.mark.parametrize(
    ("join", "sampler"),
    [("none", "order"), ("none", "wr"), ("inner", "order"), ("anti", "bounded")],
)
@pytest.mark.parametrize("source", list(SOURCES)[1:])
def test_several_heaps(db, source, join, sampler):
    tables, rows = joined(source, join)
    node, samples = midway(db, sampler, tables)
    sweeps = not any(part["Actual Loops"] for part in list(below(children_of(node)[0]))[1:])
    assert sweeps == (join == "none")
    assert_law(samples, law_of(rows, sampler))


@pytest.mark.parametrize("sampler", ["order", "wor"])
@pytest.mark.parametrize(
    ("source", "join"),
    [("plain", join) for join in ("inner", "left", "chain", "semi", "anti")]
    + [("partitions", "inner"), ("one table twice", "semi")],
)
def test_a_lead_that_falls_short(db, source, join, sampler):
    tables, rows = joined(source, join)
    steer(db, "sweep", batch=2 if source == "one table twice" else 3)
    first, whole = (db.scan(drawing(sampler, k, tables).format(RUNS)) for k in (1, 3))
    # Each run has one batch of the lead, and one more if it gives up.
    assert whole["Batches"] - first["Batches"] >= RUNS / 5
    assert ways_of(whole) == "lead, rest"
    assert_law(db.column(drawing(sampler, 3, tables).format(TRIALS)), law_of(rows, sampler))


@pytest.mark.parametrize("sampler", SAMPLERS)
def test_draws_that_were_made_stand(db, sampler):
    """Starting over is biased, but by too little for the tests of the law to be sure to see it."""
    first, whole = (drawing(sampler, k, joined("plain", "inner")[0]) for k in (1, 3))
    give_up_midway(db, first, whole)

    def seeded(run, query, seed):
        db.run(f"SELECT setseed({seed / RUNS})")
        return run(query.format(1))

    seeds = [
        seed
        for seed in range(RUNS)
        if seeded(db.scan, whole, seed)["Gave Up"] and not seeded(db.scan, first, seed)["Gave Up"]
    ]
    assert len(seeds) >= 15
    for seed in seeds:
        assert seeded(db.value, whole, seed)[:1] == seeded(db.value, first, seed)


HASH = "enable_nestloop=off enable_mergejoin=off"
MERGE = "enable_nestloop=off enable_hashjoin=off"
LOOP = "enable_hashjoin=off enable_mergejoin=off"
SMALL = "{} JOIN kept ON kept.id = t.id"
LARGE = "{} JOIN many ON many.id = t.id AND coalesce(kind, 0) <> 7"

# Settings and a join, by the top of PostgreSQL's plan and the side that has the drawn table.
OWN_PLANS = {
    ("Hash Join", "Outer"): (HASH, SMALL),
    ("Hash Join", "Inner"): (HASH, LARGE),
    ("Merge Join", "Outer"): (MERGE, LARGE),
    ("Merge Join", "Inner"): (MERGE, "kept JOIN {} ON kept.id = t.id"),
    ("Nested Loop", "Outer"): (f"{LOOP} enable_material=off random_page_cost=0.1", LARGE),
    ("Nested Loop", "Inner"): (LOOP, "{} JOIN kept ON kept.id = t.id + 0 AND kept.id + 0 > 0"),
}


@pytest.mark.parametrize(("source", "sampler"), [("plain", "order"), ("partitions", "wr")])
@pytest.mark.parametrize(("method", "side"), OWN_PLANS)
def test_each_of_postgresqls_joins(db, method, side, source, sampler):
    settings, clause = OWN_PLANS[method, side]
    configure(db, settings)
    node, samples = midway(db, sampler, clause.format(SOURCES[source][0]))
    (join,) = children_of(node)[0]["Plans"]
    (drawn,) = (
        child
        for child in join["Plans"]
        if any(part.get("Alias", "").startswith("t") for part in below(child))
    )
    assert (join["Node Type"], drawn["Parent Relationship"]) == (method, side)
    assert_law(samples, law_of(KEPT, sampler))


@pytest.mark.parametrize(
    ("source", "join"), [("plain", "none"), ("partitions", "inner"), ("plain", "anti")]
)
def test_locked_rows(db, source, join):
    tables, rows = joined(source, join)
    with db.connection.transaction():
        assert_law(midway(db, "order", tables, locks="FOR UPDATE OF t")[1], law_of(rows))


@pytest.mark.parametrize("sampler", ["order", "wr"])
def test_a_wrong_weight_is_caught(db, sampler):
    tables, rows = joined("plain", "inner")
    assert misfit(midway(db, sampler, tables, weight="w + 4")[1], law_of(rows, sampler))


def test_leaving_out_a_row_by_its_value_is_caught(db):
    draw = "SELECT id FROM plain WHERE id < 4 AND id <> {} ORDER BY weighted_random(w) LIMIT 1"
    query = f"""SELECT a.id, b.id FROM generate_series(1, {TRIALS}) AS n,
                LATERAL ({draw.format("-n")}) a, LATERAL ({draw.format("a.id")}) b"""
    assert misfit(db.rows(query), law_of(KEPT, k=2))


GROUPS = 1200


@pytest.fixture(scope="module")
def groups(shared):
    """Within each group, the order of one sample of all rows is a trial of its own."""
    shared.run(
        f"""CREATE TABLE grouped (trial int, id int, w float8) PARTITION BY HASH (trial);
            CREATE TABLE grouped_0 PARTITION OF grouped FOR VALUES WITH (MODULUS 2, REMAINDER 0);
            CREATE TABLE grouped_1 PARTITION OF grouped FOR VALUES WITH (MODULUS 2, REMAINDER 1);
            INSERT INTO grouped SELECT generate_series(1, {GROUPS}), id, w FROM plain WHERE w > 0;
            CREATE INDEX ON grouped (w); ANALYZE grouped"""
    )


@pytest.mark.usefixtures("groups")
@pytest.mark.parametrize(
    ("sampler", "way", "join", "weight"),
    [
        (sampler, way, join, "w")
        for sampler in ("order", "wor", "wr")
        for way, join in (("probes", "none"), ("probes", "inner"), ("lead", "anti"))
        if (sampler, way) != ("wr", "lead")
    ]
    + [("order", "probes", "inner", "w + 4"), ("wr", "probes", "inner", "w + 4")],
)
def test_workers(db, sampler, way, join, weight):
    clause, ids = JOINS[join]
    rows = [row for row in KEPT + DROPPED if row[0] in ids]
    configure(db, f"{WORKERS} max_parallel_workers_per_gather=2 work_mem='16MB'")
    configure(db, "parallel_leader_participation=off")
    steer(db, *(("probe", 3 * GROUPS) if way == "probes" else ("sweep", -1, 2 * GROUPS)))
    value, tables, k = "10 * trial + t.id", f"grouped t {clause}", GROUPS * len(rows)
    query = (
        f"SELECT {value} FROM {tables} ORDER BY weighted_random({weight}) LIMIT {k}"
        if sampler == "order"
        else f"SELECT weighted_sample_{sampler}({value}, {weight}, {k}) FROM {tables}"
    )
    db.run("SELECT setseed(0.5)")
    node = db.scan(query)
    assert ways_of(node) == f"{way}, rest"
    assert way == "lead" or node["Probes"] == 3 * GROUPS
    assert children_of(node)[0]["Workers Launched"] > 0
    sample = db.column(query) if sampler == "order" else db.value(query)
    assert len(sample) == k
    if sampler == "wr":
        # The rows that probes drew come again as often as the others.
        early = set(sample[: GROUPS // 2])
        law = defaultdict(Fraction)
        total = GROUPS * sum(w for _, w in rows)
        for trial, (row, w) in product(range(1, GROUPS + 1), rows):
            law[10 * trial + row in early, row] += Fraction(w, total)
        reason = misfit([(row in early, row % 10) for row in sample[GROUPS // 2 :]], law)
    else:
        orders = defaultdict(list)
        for row in sample:
            orders[row // 10].append(row % 10)
        assert {tuple(sorted(order)) for order in orders.values()} == {tuple(i for i, _ in rows)}
        reason = misfit([order[:3] for order in orders.values()], law_of(rows))
    assert bool(reason) == (weight != "w"), reason
