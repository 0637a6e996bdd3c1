"""The law of the shuffle in each of its ways, under joins, and of the aggregates built on it."""

from collections import Counter
from functools import cache

import pytest
from laws import assert_law, class_law, independent, mapped_law, misfit, ordered_law
from trials import as_samples
from untidy import CLASS_OF, CLASSES, create

SHUFFLE, JOINED = "Weighted Shuffle", "Weighted Sample of Join"
TRIALS, RUNS = 1500, 100

# This takes the last class from about 0.2 of the draws to over 0.4, which 1,500 trials miss with
# a chance far below 1e-6.
BIAS = 3

# A class of ties is split, since a walk down the index stops among them.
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
    yield shared
    shared.run("RESET ALL; DEALLOCATE ALL")


def use(db, shape="plain", index="w", bias=1, shops=1):
    """Makes `t` such a table. Each is made once."""
    key = (shape, index, bias, shops)
    is_new = key not in db.schemas
    schema = db.schemas.setdefault(key, f"s{len(db.schemas)}")
    db.run(f"SET search_path = {schema}, public; SET max_parallel_workers_per_gather = 0")
    if is_new:
        db.run(f"CREATE SCHEMA {schema}")
        create(db, shape, bias=bias, indexes=[index], shops=shops)


def steer(db, scan, probes=-1, batch=-1):
    db.run(
        f"""SET cascade_sample.scan = {scan}; SET cascade_sample.debug_probe_limit = {probes};
            SET cascade_sample.debug_batch_size = {batch}"""
    )


def shuffles(limit, tables="t", value="t.id", key="weighted_random(w)"):
    """A query that lacks its number of trials. Naming n makes each a new draw."""
    return f"""SELECT ARRAY(SELECT {value} + 0 * n FROM {tables} ORDER BY {key} LIMIT {limit})
               FROM generate_series(1, {{}}) AS n"""


def aggregates(call, tables):
    return f"""SELECT (SELECT CASE WHEN n > 0 THEN {call} END FROM {tables})
               FROM generate_series(1, {{}}) AS n"""


def named(plan, name):
    (node,) = (node for node in plan if node.get("Custom Plan Provider") == name)
    return node


@cache
def law_of_pair(rows, second, are_equal=False):
    """Of the kinds drawn at a position and just before it."""
    counts = Counter(KIND_OF.get(row, 6) for row in rows)
    kinds = [(1 if are_equal else WEIGHT_OF[kind], counts[kind]) for kind in range(max(counts) + 1)]
    return class_law(kinds, second + 1, {second - 1, second})


def misfits(samples, k, rows=EVERY, offset=0, are_equal=False):
    """For each position, why it or its pair with the one before breaks the law, or None."""
    assert all(len(set(sample) & rows) == len(sample) == k for sample in samples)
    kinds = [[KIND_OF.get(row, 6) for row in sample] for sample in samples]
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


def ways_of(node):
    assert node["Actual Loops"] >= RUNS
    counted = {"probes": "Probes", "batches": "Batches", "sort": "Rows Sorted"}
    used = [way for way, count in counted.items() if node.get(count)]
    assert (node["Rows Swept"] > 0) == (used != ["probes"])
    assert node["Method"] == ("probe" if "probes" in used else "sweep")
    assert node.get("Gave Up", False) == ("probes" in used and len(used) > 1)
    return ", ".join(used)


# Settings under which five draws take these ways.
WAYS = {
    "probes": ("probe",),
    "batches": ("sweep",),
    "sort": ("sweep", -1, 0),
    "batches, sort": ("sweep", -1, 2),
    "probes, batches": ("probe", 20),
    "probes, sort": ("probe", 20, 0),
    "probes, batches, sort": ("probe", 20, 1),
}


def take(db, way, query):
    steer(db, *WAYS[way])
    plan = db.plan(query.format(RUNS))
    assert ways_of(named(plan, SHUFFLE)) == way
    return plan


@pytest.mark.parametrize(
    ("way", "shape", "bias"),
    [(way, "plain", 1) for way in WAYS]
    + [(way, "partitioned", 1) for way in ("probes", "batches", "probes, batches, sort")]
    + [(way, "plain", BIAS) for way in ("probes", "batches", "sort", "probes, batches, sort")],
)
def test_each_way(db, way, shape, bias):
    use(db, shape, bias=bias)
    take(db, way, shuffles(5))
    check(db, shuffles(5), 5, bias=bias)


def test_probes_give_up_after_some_draws(db):
    """Or else the changes of way above would be no test."""
    use(db)
    steer(db, *WAYS["probes, batches"])
    query = "SELECT id FROM t ORDER BY weighted_random(w) LIMIT {}"
    assert sum(not db.scan(query.format(1))["Gave Up"] for _ in range(RUNS)) > 10
    assert sum(db.scan(query.format(5))["Gave Up"] for _ in range(RUNS)) > 10


@pytest.mark.parametrize(
    ("shape", "index", "bias"),
    [("plain", "w", 1), ("plain", "w DESC", 1), ("partitioned", "w DESC", 1), ("plain", "w", BIAS)],
)
def test_several_stints_of_probes(db, shape, index, bias):
    use(db, shape, index, bias)
    steer(db, "probe")
    # The plan is made for one row, and so its first stint draws just one.
    query = shuffles("current_setting('app.k')::int").format("$1")
    db.run(f"SET plan_cache_mode = force_generic_plan; PREPARE drawn(int) AS {query}")
    db.run("SET app.k = 1; EXECUTE drawn(1); SET app.k = 7")
    plan = db.plan(f"EXECUTE drawn({RUNS})")
    limit = next(node for node in plan if node["Node Type"] == "Limit")
    assert (limit["Plan Rows"], limit["Actual Rows"]) == (1, 7)
    assert ways_of(named(plan, SHUFFLE)) == "probes"
    check(db, "EXECUTE drawn({})", 7, bias=bias)


@pytest.mark.parametrize(("shape", "bias"), [("plain", 1), ("partitioned", 1), ("plain", BIAS)])
def test_deferred_conditions(db, shape, bias):
    use(db, shape, bias=bias)
    steer(db, "sweep", batch=4)
    query = shuffles(4, "t WHERE id % 3 <> 2")
    node = db.scan(query.format(RUNS))
    # One batch would always do if its rows had met the condition.
    assert (ways_of(node), node["Batches"] > RUNS) == ("batches", True)
    check(db, query, 4, KEPT, bias)


@pytest.mark.parametrize(
    ("shape", "batch", "bias"),
    [("plain", -1, 1), ("partitioned", 1, 1), ("plain", -1, BIAS)],
)
def test_giving_up_into_the_filters_index(db, shape, batch, bias):
    use(db, shape, "shop, w", bias, shops=3)
    steer(db, "probe", 20, batch)
    db.run("SET enable_seqscan = off; SET enable_bitmapscan = off")
    query = shuffles(4, "t WHERE shop = 2", "t.id + 9999 * (shop - 2)")
    plan = db.plan(query.format(RUNS))
    assert ways_of(named(plan, SHUFFLE)) == "probes, batches" + ", sort" * (batch > 0)
    assert any(node["Node Type"] == "Index Scan" and node["Actual Loops"] for node in plan)
    check(db, query, 4, bias=bias)


WITH_WEIGHTLESS = EVERY | frozenset(range(1001, 1021))


@pytest.mark.parametrize(
    ("key", "shape", "way"),
    [
        ("weighted_random(0.1)", "plain", "probes"),
        ("weighted_random(2)", "partitioned", "probes, batches, sort"),
        ("random()", "partitioned", "probes"),
        ("random()", "plain", "batches"),
        ("random()", "plain", "probes, batches"),
    ],
)
def test_equal_weights(db, key, shape, way):
    use(db, shape)
    db.run("SET cascade_sample.order_by_random = on")
    query = shuffles(5, key=key)
    take(db, way, query)
    check(db, query, 5, WITH_WEIGHTLESS, are_equal=True)


@pytest.mark.parametrize("is_biased", [False, True])
def test_order_by_random_over_a_join(db, is_biased):
    use(db)
    db.run("SET cascade_sample.order_by_random = on")
    # The bias takes the rows on sparse pages from 0.45 of the draws to 0.18.
    key = "weighted_random(1 + 3 * (id < 284)::int)" if is_biased else "random()"
    query = shuffles(3, "t WHERE id % 3 <> 2" if is_biased else JOINS["Semi"][1], key=key)
    take(db, "batches" if is_biased else "probes", query)
    rows = frozenset(row for row in WITH_WEIGHTLESS if row % 3 != 2)
    check(db, query, 3, rows, 4 if is_biased else 1, are_equal=True)


@pytest.mark.parametrize("way", ["probes", "batches, sort"])
def test_an_offset(db, way):
    use(db)
    take(db, way, shuffles("2 OFFSET 3"))
    check(db, shuffles("2 OFFSET 3"), 2, offset=3)


def assert_joined_by(plan, kind):
    loop = next(n for n in plan if n.get("Plans", [{}])[0].get("Custom Plan Provider") == SHUFFLE)
    # A semi-join may be made an inner join with the distinct rows.
    assert loop["Join Type"] == kind or (kind, loop["Join Type"]) == ("Semi", "Inner")
    assert loop["Inner Unique"] or loop["Join Type"] in ("Semi", "Anti")


@pytest.mark.parametrize("kind", JOINS)
@pytest.mark.parametrize(
    ("way", "shape", "bias"),
    [
        ("probes", "plain", 1),
        ("batches", "plain", 1),
        ("probes, batches, sort", "partitioned", 1),
        ("probes", "plain", BIAS),
    ],
)
def test_under_a_join(db, kind, way, shape, bias):
    use(db, shape, bias=bias)
    value, tables, rows = JOINS[kind]
    query = shuffles("3 OFFSET 1", tables, value)
    assert_joined_by(take(db, way, query), kind)
    check(db, query, 3, rows, bias, offset=1)


@pytest.mark.parametrize("kind", JOINS)
@pytest.mark.parametrize(
    ("way", "shape", "bias"),
    [("probes", "plain", 1), ("batches", "partitioned", 1), ("probes", "plain", BIAS)],
)
def test_the_aggregate_over_a_join(db, kind, way, shape, bias):
    use(db, shape, bias=bias)
    value, tables, rows = JOINS[kind]
    query = aggregates(f"weighted_sample_wor({value}, w, 3)", tables)
    plan = take(db, way, query)
    assert_joined_by(plan, kind)
    assert not named(plan, JOINED)["Gave Up"]
    check(db, query, 3, rows, bias)


FIRST_KEPT = mapped_law(law_of_pair(KEPT, 1), lambda pair: pair[0])


@pytest.mark.parametrize("way", ["probes", "batches"])
def test_a_choice_over_a_join(db, way):
    use(db)
    query = aggregates("weighted_choice(t.id, w)", JOINS["Inner"][1])
    assert not named(take(db, way, query), JOINED)["Gave Up"]
    rows = db.column(query.format(TRIALS))
    assert set(rows) <= KEPT
    assert_law([KIND_OF[row] for row in rows], FIRST_KEPT)


def test_trials_that_fail_now_and_then_in_one_statement(db):
    use(db)
    steer(db, "sweep", batch=6)
    query = aggregates("weighted_sample_wor(t.id, w, 3)", JOINS["Inner"][1])
    plan = db.plan(query.format(400))
    own = next(node for node in plan if node["Node Type"] == "Aggregate")
    assert named(plan, JOINED)["Gave Up"]
    assert 0 < own["Actual Loops"] < 400
    check(db, query, 3, KEPT)


@pytest.mark.parametrize("way", [("sweep", -1, 1), ("probe", 3, 1)])
def test_a_sample_that_outlasts_its_trial_takes_no_ranks(db, way):
    use(db)
    steer(db, *way)
    query = "SELECT weighted_choice(t.id, w) FROM t JOIN kept USING (id)"
    nodes = [named(db.plan(query), SHUFFLE) for _ in range(4 * RUNS)]
    # The trial has one batch at most, and an ORDER BY would sort after two.
    assert max(node["Batches"] for node in nodes) > 3
    assert not any(node["Rows Sorted"] for node in nodes)


def test_a_trial_says_nothing_about_the_sample(db):
    """A trial of two rows succeeds in 0.32 of runs, more often if the light row is first.

    Keeping its rows would put that one first in 0.149 of samples, for 0.111. In 16,000 runs that
    lies seven standard deviations beyond what misfit() allows.
    """
    query = "SELECT weighted_sample_wor(id, w, 2) FROM few JOIN two USING (id)"
    keeping = f"""SELECT CASE WHEN 3 = ANY (trial) THEN ({query}) ELSE trial END FROM (
        SELECT ARRAY(SELECT id FROM few ORDER BY weighted_random(w) LIMIT 2) OFFSET 0) _(trial)"""
    with db.connection.transaction(force_rollback=True):
        db.run(
            """CREATE TABLE few (id, w) AS VALUES (1, 8), (2, 1), (3, 2);
               CREATE TABLE two (id int PRIMARY KEY); INSERT INTO two VALUES (1), (2);
               ANALYZE few, two"""
        )
        steer(db, "sweep", batch=2)
        assert {named(db.plan(query), JOINED)["Gave Up"] for _ in range(RUNS)} == {False, True}
        for body, is_biased in ((query, False), (keeping, True)):
            # Each call is a statement, which has not learnt to skip the trial.
            db.run(
                f"""CREATE OR REPLACE FUNCTION drawn() RETURNS int[] LANGUAGE plpgsql
                    AS 'BEGIN RETURN ({body}); END'"""
            )
            samples = db.column("SELECT drawn() FROM generate_series(1, 16000)")
            assert bool(misfit(samples, ordered_law([8, 1], 2))) == is_biased


FEED = f"t WHERE {UNSEEN.format('AND visitor = n % 2')}"
FEEDS = {
    "a subquery": f"(SELECT (SELECT id FROM {FEED} ORDER BY weighted_random(w) LIMIT 1)) _(id)",
    "LATERAL": f"(SELECT id FROM {FEED} ORDER BY weighted_random(w) LIMIT 1) _",
    "the aggregate": f"(SELECT weighted_choice(id, w) FROM {FEED}) _(id)",
}


@pytest.mark.parametrize("form", FEEDS)
@pytest.mark.parametrize("way", ["probes", "batches"])
def test_visitors_named_only_in_a_joined_table_draw_apart(db, form, way):
    use(db)
    query = f"SELECT id FROM generate_series(1, {{}}) AS n, LATERAL {FEEDS[form]} ORDER BY n"
    take(db, way, query)
    kinds = [KIND_OF[row] for (row,) in as_samples(db.column(query.format(2 * TRIALS)))]
    law = independent(FIRST_KEPT, FIRST_KEPT)
    # Neighbours, and the next visitor who has seen the same rows.
    for gap in (1, 2):
        pairs = [(kinds[i], kinds[i + gap]) for i in range(len(kinds)) if i % (2 * gap) < gap]
        assert_law(pairs, law)
    # A shuffle that was replayed for every other pair would make 0.6 of them alike, for 0.2.
    assert misfit([(a, a if i % 2 else b) for i, (a, b) in enumerate(pairs)], law)
