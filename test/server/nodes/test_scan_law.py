"""The law of the sweep and the probes, on tables that are as untidy as real ones."""

import pytest
from laws import assert_law, labelled, labelled_law, misfit
from trials import as_samples

# (weight, rows). The last two lie on full and on sparse pages.
CLASSES = [(260, 1), (110, 2), (9, 30), (1, 250), (1, 250)]
CLASS_OF = dict(enumerate((c for c, (_, rows) in enumerate(CLASSES) for _ in range(rows)), 1))

SAMPLERS = [
    ("weighted_sample_wor(id, w, 3)", 3, 1),
    ("weighted_sample_wr(id, w, 3)", 3, 3),
    ("weighted_sample_bounded(id, w, 3, 2)", 3, 2),
    ("weighted_choice(id, w)", 1, 1),
]

COLUMNS = "id int, padding text, w {}, touched int"
SHAPES = {
    "plain": f"CREATE TABLE t ({COLUMNS}) WITH (fillfactor = 80, autovacuum_enabled = off)",
    "partitioned": f"""
        CREATE TABLE t ({COLUMNS}) PARTITION BY RANGE (id);
        CREATE TABLE low PARTITION OF t FOR VALUES FROM (MINVALUE) TO (3) WITH (fillfactor = 80);
        CREATE TABLE empty PARTITION OF t FOR VALUES FROM (9000) TO (MAXVALUE);
        CREATE TABLE middle PARTITION OF t FOR VALUES FROM (3) TO (200) WITH (fillfactor = 80);
        CREATE TABLE high (w {{0}}, touched int, padding text, id int) WITH (fillfactor = 80);
        ALTER TABLE t ATTACH PARTITION high DEFAULT""".replace("{}", "{0}"),
}


def create(db, shape="plain", sql_type="float8", scale="1", bias=1):
    """It has ties, dead rows, rows that have changed weight, HOT chains, zeros and NULLs."""
    weights = [str(CLASSES[c][0] * (bias if c == 4 else 1)) for c in CLASS_OF.values()]
    db.run(SHAPES[shape].format(sql_type) + "; CREATE INDEX ON t (w)")
    db.run(
        f"""INSERT INTO t SELECT id, repeat('x', 90 * (id > 283)::int), w * {scale}, 0
            FROM unnest(%s::numeric[]) WITH ORDINALITY AS weights(w, id)""",
        weights,
    )
    for statement in (
        f"INSERT INTO t SELECT -i, '', i % 3 * 400 * {scale} FROM generate_series(1, 60) AS i",
        "INSERT INTO t SELECT 1000 + i, '', nullif(i % 2, 1) FROM generate_series(1, 20) AS i",
        "DELETE FROM t WHERE id < 0",
        "UPDATE t SET w = w * 2 WHERE id % 9 = 2",
        "UPDATE t SET w = w / 2 WHERE id % 9 = 2",
        "UPDATE t SET touched = 1 WHERE id % 10 IN (1, 3)",
    ):
        db.run(statement)
    with db.connection.transaction():
        db.run("UPDATE t SET touched = 2 WHERE id % 10 = 1")
        assert db.value("SELECT sum(n_tup_hot_upd) FROM pg_stat_xact_user_tables") > 10
    db.run("ANALYZE t; SET max_parallel_workers_per_gather = 0")


def trials_of(call, trials=15_000):
    return f"""SELECT (SELECT CASE WHEN n > 0 THEN {call} END FROM t)
               FROM generate_series(1, {trials}) n"""


def outcomes(db, query):
    return [labelled(sample, CLASS_OF) for sample in as_samples(db.column(query))]


def force(db, how, call):
    """Checks that the scan then goes as `how` says."""
    db.run(f"SET cascade_sample.scan = {'sweep' if how == 'sweep' else 'probe'}")
    db.run(f"SET cascade_sample.debug_probe_limit = {3 if how == 'give up' else -1}")
    node = db.scan(trials_of(call, 300))
    assert node["Actual Loops"] == 300
    if how == "sweep":
        assert node["Method"] == "sweep"
    elif how == "probe":
        assert node["Rows Swept"] == 0 < node["Probes"]
    else:
        assert node["Gave Up"]
        assert node["Probes"] > 600


@pytest.mark.parametrize("how", ["sweep", "probe", "give up"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_sampler(db, shape, how):
    create(db, shape)
    for call, k, max_draws in SAMPLERS:
        force(db, how, call)
        assert_law(outcomes(db, trials_of(call)), labelled_law(CLASSES, k, max_draws))


@pytest.mark.parametrize("how", ["sweep", "probe", "give up"])
def test_a_biased_table_is_caught(db, how):
    create(db, bias=1.25)
    call, k, max_draws = SAMPLERS[0]
    force(db, how, call)
    assert misfit(outcomes(db, trials_of(call)), labelled_law(CLASSES, k, max_draws))


@pytest.mark.parametrize("limit", [20, 30])
def test_giving_up_after_some_draws(db, limit):
    create(db)
    rows = db.value("SELECT count(*) FROM t")
    db.run(f"SET cascade_sample.scan = probe; SET cascade_sample.debug_probe_limit = {limit}")
    for call, k, max_draws in SAMPLERS[:3]:
        # Some runs finish within the limit, and some do not.
        assert 0 < db.scan(trials_of(call, 2000))["Rows Swept"] < 2000 * rows
        assert_law(outcomes(db, trials_of(call)), labelled_law(CLASSES, k, max_draws))


@pytest.mark.parametrize(
    ("sql_type", "scale"),
    [
        ("int2", "1"),
        ("int4", "1000"),
        ("int8", "10000000000000001"),
        ("float4", "0.125"),
        ("float8", "2::float8 ^ 1013"),
        ("float8", "2::float8 ^ -1070"),
        ("numeric", "0.01"),
        ("numeric", "1.23456789012345678901234e400"),
    ],
)
def test_probes_with_every_type_of_weight(db, sql_type, scale):
    create(db, sql_type=sql_type, scale=scale)
    call = "weighted_sample_wor(id, w, 2)"
    force(db, "probe", call)
    assert_law(outcomes(db, trials_of(call, 8000)), labelled_law(CLASSES, 2, 1))


@pytest.mark.parametrize("how", ["sweep", "probe"])
def test_a_filter_and_a_computed_weight(db, how):
    create(db)
    db.run("CREATE INDEX ON t ((w * 3) DESC NULLS LAST)")
    call = "weighted_sample_wor(id + 0, w * 3, 2) FILTER (WHERE id <= 283)"
    force(db, how, call)
    assert_law(outcomes(db, trials_of(call)), labelled_law(CLASSES[:4], 2, 1))


def test_a_parallel_sweep(db):
    create(db, "partitioned")
    db.run(
        """SET cascade_sample.scan = sweep; SET max_parallel_workers_per_gather = 1;
           SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
           SET min_parallel_table_scan_size = 0"""
    )
    # Slow enough for the worker to get its share.
    query = "SELECT weighted_sample_wor(id, w, 2) FROM t WHERE length(repeat('x', 2000 + id)) > 0"
    assert db.scan(query)["Parallel Aware"]
    samples = [labelled(db.value(query), CLASS_OF) for _ in range(400)]
    assert_law(samples, labelled_law(CLASSES, 2, 1))


@pytest.mark.parametrize("k", [1, 50, 3000])
def test_a_sweep_draws_just_what_the_aggregate_would(db, k):
    db.run(
        """CREATE TABLE t AS
           SELECT id, nullif(id % 999, 7)::int2 AS a, id % 100003 AS b, id * 9e13::bigint AS c,
                  random()::float4 AS d, 10 ^ (60 * random()) AS e, round(id % 77777 / 7.0, 2) AS f,
                  1 / (id + 0.1) AS g
           FROM generate_series(1, 60000) AS id; SET max_parallel_workers_per_gather = 0"""
    )
    for weight in [*"abcdefg", "f * 2", "e / 3"]:
        for call in ("weighted_sample_wr(id", "cascade_sketch_agg(id::text"):
            query = f"""SELECT array_agg((SELECT {call}, {weight}, {k})::text || n FROM t))
                        FROM generate_series(1, 2) AS n"""
            results = set()
            for scan in ("off", "sweep"):
                db.run(f"SET cascade_sample.scan = {scan}")
                assert bool(db.scan(query, "COSTS")) == (scan == "sweep")
                db.run("SELECT setseed(0.5)")
                results.add(tuple(db.value(query)))
            assert len(results) == 1
