"""The law of the shuffle in each of its ways, under joins, and of the aggregates over joins."""

import re
from collections import Counter
from functools import cache, partial

import pytest
from drawers import RUNS, aggregates, below, children_of, give_up_midway, shuffles, steer, ways_of
from laws import assert_law, class_law, independent, mapped_law, misfit, ordered_law
from trials import as_samples
from untidy import CLASS_OF, CLASSES, create

TRIALS = 1500

# This takes the last class from about 0.2 of the draws to over 0.4, which 1,500 trials miss with
# a chance far below 1e-6.
BIAS = 3

# A class of ties is split, since a run of the index's entries may end among them.
KIND_OF = {row: 5 if c == 2 and row > 18 else c for row, c in CLASS_OF.items()}
WEIGHT_OF = {KIND_OF[row]: CLASSES[c][0] for row, c in CLASS_OF.items()}
EVERY = frozenset(CLASS_OF)
KEPT = frozenset(row for row in EVERY if row % 3 != 2)

OTHER_TABLES = """
    CREATE TABLE kept AS SELECT id FROM generate_series(1, 1020) AS id WHERE id % 3 <> 2;
    ALTER TABLE kept ADD PRIMARY KEY (id);
    CREATE TABLE liked AS SELECT id AS item FROM kept, generate_series(0, id % 4);
    CREATE TABLE seen AS SELECT item, visitor
        FROM generate_series(2, 1020, 3) AS item, generate_series(0, 1) AS visitor;
    CREATE INDEX ON liked (item); CREATE INDEX ON seen (item, visitor); ANALYZE"""

UNSEEN = "NOT EXISTS (SELECT FROM seen WHERE item = t.id {})"
# A value, what follows FROM, and the rows that are left.
JOINS = {
    "Inner": ("t.id", "t JOIN kept USING (id)", KEPT),
    "Left": ("coalesce(kept.id, t.id)", "t LEFT JOIN kept ON kept.id = t.id", EVERY),
    "Semi": ("t.id", "t WHERE EXISTS (SELECT FROM liked WHERE item = t.id)", KEPT),
    "Anti": ("t.id", f"t WHERE {UNSEEN.format('')}", KEPT),
}


@pytest.fixture(scope="module")
def shared(server):
    with server.new_database() as session:
        session.run(OTHER_TABLES)
        session.schemas = {}
        yield session
    server.assert_no_crash()


@pytest.fixture
def db(shared):
    shared.run("RESET ALL; DEALLOCATE ALL; SELECT setseed(0.5)")
    return shared


def use(db, shape="plain", index="w", bias=1, shops=1):
    """Makes `t` such a table. Each is made once."""
    key = (shape, index, bias, shops)
    is_new = key not in db.schemas
    schema = db.schemas.setdefault(key, f"s{len(db.schemas)}")
    db.run(f"SET search_path = {schema}, public; SET max_parallel_workers_per_gather = 0")
    if is_new:
        db.run(f"CREATE SCHEMA {schema}")
        create(db, shape, bias=bias, indexes=[index], shops=shops)


def samples(k, tables, value="t.id"):
    return aggregates(f"weighted_sample_wor({value}, w, {k})", tables)


@cache
def law_of_pair(rows, second, are_equal=False):
    """Of the kinds drawn at a position and just before it."""
    counts = Counter(KIND_OF.get(row, 6) for row in rows)
    kinds = [(1 if are_equal else WEIGHT_OF[kind], counts[kind]) for kind in range(max(counts) + 1)]
    return class_law(kinds, second + 1, {second - 1, second})


def misfits(drawn, k, rows=EVERY, offset=0, are_equal=False):
    """For each position, why it or its pair with the one before breaks the law, or None."""
    assert all(len(set(sample) & rows) == len(sample) == k for sample in drawn)
    kinds = [[KIND_OF.get(row, 6) for row in sample] for sample in drawn]
    reasons = []
    for at in range(k):
        second = max(at, 1)
        pairs = law_of_pair(rows, offset + second, are_equal)
        alone = mapped_law(pairs, lambda pair, side=at - second + 1: pair[side])
        reasons.append(
            misfit([sample[at] for sample in kinds], alone)
            or (at and misfit([sample[at - 1 : at + 1] for sample in kinds], pairs))
            or None
        )
    return reasons


def check(db, query, k, rows=EVERY, bias=1, **options):
    reasons = misfits(db.column(query.format(TRIALS)), k, rows, **options)
    assert reasons == [None] * k if bias == 1 else all(reasons), reasons


def take(db, way, drawing, k):
    """Steers drawing(k) into that way, and returns its node."""
    query = drawing(k)
    if way.startswith("probes, "):
        node = give_up_midway(db, drawing(1), query, 1 if way.endswith("batches") else -1)
    else:
        batch = {"one batch": 0, "batches": 2, "lead, rest": 4}.get(way, -1)
        steer(db, "probe" if way == "probes" else "sweep", batch=batch)
        node = db.scan(query.format(RUNS))
    assert node["Actual Loops"] == RUNS
    assert ways_of(node) == re.sub("(one )?batch(es)?", "rest", way)
    assert (node["Batches"] > RUNS) == way.endswith(("batches", "lead, rest"))
    return node


WAYS = ["probes", "rest", "one batch", "batches", "probes, rest", "probes, batches"]


@pytest.mark.parametrize(
    ("way", "shape", "bias"),
    [(way, "plain", 1) for way in WAYS]
    + [(way, "partitioned", 1) for way in ("probes", "rest", "probes, batches")]
    + [(way, "plain", BIAS) for way in ("probes", "rest", "probes, batches")],
)
def test_each_way(db, way, shape, bias):
    use(db, shape, bias=bias)
    take(db, way, shuffles, 5)
    check(db, shuffles(5), 5, bias=bias)


@pytest.mark.parametrize(
    ("shape", "index", "bias"),
    [("plain", "w DESC", 1), ("partitioned", "w DESC", 1), ("plain", "w", BIAS)],
)
def test_more_rows_than_were_planned_for(db, shape, index, bias):
    use(db, shape, index, bias)
    steer(db, "probe")
    query = shuffles("current_setting('app.k')::int").format("$1")
    db.run(f"SET plan_cache_mode = force_generic_plan; PREPARE drawn(int) AS {query}")
    db.run("SET app.k = 1; EXECUTE drawn(1); SET app.k = 7")
    plan = db.plan(f"EXECUTE drawn({RUNS})")
    limit = next(node for node in plan if node["Node Type"] == "Limit")
    assert (limit["Plan Rows"], limit["Actual Rows"]) == (1, 7)
    assert ways_of(limit["Plans"][0]) == "probes"
    check(db, "EXECUTE drawn({})", 7, bias=bias)


@pytest.mark.parametrize(("shape", "bias"), [("plain", 1), ("partitioned", 1), ("plain", BIAS)])
def test_deferred_conditions(db, shape, bias):
    use(db, shape, bias=bias)
    steer(db, "sweep")
    query = shuffles(4, "t WHERE id % 3 <> 2")
    node = db.scan(query.format(RUNS))
    # A row that fails the condition takes no room in a batch.
    assert (ways_of(node), node["Batches"]) == ("rest", RUNS)
    check(db, query, 4, KEPT, bias)


@pytest.mark.parametrize(
    ("shape", "batch", "bias"),
    [("plain", -1, 1), ("partitioned", 1, 1), ("plain", -1, BIAS)],
)
def test_giving_up_into_the_filters_index(db, shape, batch, bias):
    use(db, shape, "shop, w", bias, shops=3)
    db.run("SET enable_seqscan = off; SET enable_bitmapscan = off")
    first, query = (shuffles(k, "t WHERE shop = 2", "t.id + 9999 * (shop - 2)") for k in (1, 4))
    rest = children_of(give_up_midway(db, first, query, batch))[0]
    assert any(node["Node Type"] == "Index Scan" and node["Actual Loops"] for node in below(rest))
    check(db, query, 4, bias=bias)


WITH_WEIGHTLESS = EVERY | frozenset(range(1001, 1021))


@pytest.mark.parametrize(
    ("key", "shape", "way"),
    [
        ("weighted_random(0.1)", "plain", "probes"),
        ("weighted_random(2)", "partitioned", "probes, batches"),
        ("random()", "partitioned", "probes"),
        ("random()", "plain", "rest"),
        ("random()", "plain", "probes, rest"),
    ],
)
def test_equal_weights(db, key, shape, way):
    use(db, shape)
    db.run("SET cascade_sample.order_by_random = on")
    take(db, way, partial(shuffles, key=key), 5)
    check(db, shuffles(5, key=key), 5, WITH_WEIGHTLESS, are_equal=True)


@pytest.mark.parametrize("is_biased", [False, True])
def test_order_by_random_over_a_join(db, is_biased):
    use(db)
    db.run("SET cascade_sample.order_by_random = on")
    # The bias takes the rows on sparse pages from 0.45 of the draws to 0.18.
    key = "weighted_random(CASE WHEN id < 284 THEN 4 ELSE 1 END)" if is_biased else "random()"
    drawing = partial(shuffles, tables=JOINS["Semi"][1], key=key)
    take(db, "probes", drawing, 3)
    rows = frozenset(row for row in WITH_WEIGHTLESS if row % 3 != 2)
    check(db, drawing(3), 3, rows, 4 if is_biased else 1, are_equal=True)


@pytest.mark.parametrize("way", ["probes", "batches"])
def test_an_offset(db, way):
    use(db)
    take(db, way, shuffles, "2 OFFSET 3")
    check(db, shuffles("2 OFFSET 3"), 2, offset=3)


def assert_joined_by(node, kind):
    loop = children_of(node)[1]
    # A semi-join may be made an inner join with the distinct rows.
    assert loop["Join Type"] == kind or (kind, loop["Join Type"]) == ("Semi", "Inner")
    assert loop["Inner Unique"] or loop["Join Type"] in ("Semi", "Anti")


@pytest.mark.parametrize("kind", JOINS)
@pytest.mark.parametrize(
    ("way", "shape", "bias"),
    [
        ("probes", "plain", 1),
        ("lead", "plain", 1),
        ("probes, batches", "partitioned", 1),
        ("probes", "plain", BIAS),
    ],
)
def test_under_a_join(db, kind, way, shape, bias):
    use(db, shape, bias=bias)
    value, tables, rows = JOINS[kind]
    drawing = partial(shuffles, tables=tables, value=value)
    assert_joined_by(take(db, way, drawing, "3 OFFSET 1"), kind)
    check(db, drawing("3 OFFSET 1"), 3, rows, bias, offset=1)


@pytest.mark.parametrize("kind", JOINS)
@pytest.mark.parametrize(
    ("way", "shape", "bias"),
    [("probes", "plain", 1), ("lead", "partitioned", 1), ("probes", "plain", BIAS)],
)
def test_the_aggregate_over_a_join(db, kind, way, shape, bias):
    use(db, shape, bias=bias)
    value, tables, rows = JOINS[kind]
    drawing = partial(samples, tables=tables, value=value)
    assert_joined_by(take(db, way, drawing, 3), kind)
    check(db, drawing(3), 3, rows, bias)


FIRST_KEPT = mapped_law(law_of_pair(KEPT, 1), lambda pair: pair[0])


@pytest.mark.parametrize("way", ["probes", "lead"])
def test_a_choice_over_a_join(db, way):
    use(db)
    query = aggregates("weighted_choice(t.id, w)", JOINS["Inner"][1])
    take(db, way, lambda _: query, 1)
    rows = db.column(query.format(TRIALS))
    assert set(rows) <= KEPT
    assert_law([KIND_OF[row] for row in rows], FIRST_KEPT)


def test_a_lead_that_falls_short_now_and_then_in_one_statement(db):
    use(db)
    drawing = partial(samples, tables=JOINS["Inner"][1])
    rest = children_of(take(db, "lead, rest", drawing, 3))[0]
    assert 0 < rest["Actual Loops"] < RUNS
    check(db, drawing(3), 3, KEPT)


def test_the_draws_of_a_short_lead_stand(db):
    """A lead of two rows is enough in 0.32 of runs, more often if the light row is first.

    Starting over in the others would put that one first in 0.149 of samples, for 0.111. In 16,000
    runs that lies seven standard deviations beyond what misfit() allows.
    """
    query = samples(2, "few t JOIN two USING (id)").format(16_000)
    with db.connection.transaction(force_rollback=True):
        db.run(
            """CREATE TABLE few (id, w) AS VALUES (1, 8), (2, 1), (3, 2);
               CREATE TABLE two (id int PRIMARY KEY); INSERT INTO two VALUES (1), (2);
               ANALYZE few, two"""
        )
        steer(db, "sweep", batch=2)
        assert RUNS < db.scan(query.replace("16000", str(RUNS)))["Batches"] < 2 * RUNS
        drawn = db.column(query)
        leads = db.column(shuffles(2, "few t").format(len(drawn)))
    assert_law(drawn, ordered_law([8, 1], 2))
    again = [sample if 3 in lead else lead for lead, sample in zip(leads, drawn, strict=True)]
    assert misfit(again, ordered_law([8, 1], 2))


FEED = f"t WHERE {UNSEEN.format('AND visitor = n % 2')}"
FEEDS = {
    "a subquery": f"(SELECT (SELECT id FROM {FEED} ORDER BY weighted_random(w) LIMIT 1)) _(id)",
    "LATERAL": f"(SELECT id FROM {FEED} ORDER BY weighted_random(w) LIMIT 1) _",
    "the aggregate": f"(SELECT weighted_choice(id, w) FROM {FEED}) _(id)",
}


@pytest.mark.parametrize("form", FEEDS)
@pytest.mark.parametrize("way", ["probes", "lead"])
def test_visitors_named_only_in_a_joined_table_draw_apart(db, form, way):
    use(db)
    query = f"SELECT id FROM generate_series(1, {{}}) AS n, LATERAL {FEEDS[form]} ORDER BY n"
    take(db, way, lambda _: query, 1)
    kinds = [KIND_OF[row] for (row,) in as_samples(db.column(query.format(2 * TRIALS)))]
    law = independent(FIRST_KEPT, FIRST_KEPT)
    # Neighbours, and the next visitor who has seen the same rows.
    for gap in (1, 2):
        pairs = [(kinds[i], kinds[i + gap]) for i in range(len(kinds)) if i % (2 * gap) < gap]
        assert_law(pairs, law)
    # A shuffle that was replayed for every other pair would make 0.6 of them alike, for 0.2.
    assert misfit([(a, a if i % 2 else b) for i, (a, b) in enumerate(pairs)], law)
