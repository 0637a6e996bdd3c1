"""What is independent, and what repeats."""

import pytest
from laws import assert_law, independent, ordered_law
from trials import create_trials, per_trial

WEIGHTS = [3, 2, 1]
LAW = ordered_law(WEIGHTS, 2)
ROWS = "(VALUES (1, 3), (2, 2), (3, 1)) AS t(id, w)"


def pairs(samples):
    return list(zip(samples[::2], samples[1::2], strict=True))


@pytest.mark.parametrize("seed", ["", ", 42", ", trial"])
def test_neighbouring_groups_are_independent(db, seed):
    create_trials(db, WEIGHTS)
    samples = db.column(per_trial(f"weighted_sample_wor(id, w, 2{seed})") + " ORDER BY trial")
    assert_law(pairs(samples), independent(LAW, LAW))


def test_two_calls_are_independent(db):
    create_trials(db, WEIGHTS)
    query = per_trial("weighted_sample_wor(id, w, 2), weighted_sample_wor(id + 0, w, 2)")
    assert_law(db.rows(query), independent(LAW, LAW))


@pytest.mark.parametrize("seed", ["", ", 42"])
def test_different_samplers_are_independent(db, seed):
    create_trials(db, WEIGHTS)
    draws = db.rows(
        per_trial(
            f"""weighted_sample_wor(id, w, 1{seed}), weighted_sample_wr(id, w, 1{seed}),
                weighted_sample_bounded(id, w, 1, 1{seed}), ARRAY[weighted_choice(id, w{seed})]"""
        )
    )
    two = independent(ordered_law(WEIGHTS, 1), ordered_law(WEIGHTS, 1))
    assert_law([(row[:2], row[2:]) for row in draws], independent(two, two))


def test_connections_are_independent(db, server):
    samples = []
    for _ in range(400):
        with server.connect(db.database) as other:
            samples.append(other.value(f"SELECT weighted_sample_wor(id, w, 2) FROM {ROWS}"))
    assert_law(samples, LAW)
    assert_law(pairs(samples), independent(LAW, LAW))


def test_setseed_repeats_a_serial_plan(db):
    def draw(seed):
        db.run("SELECT setseed(%s)", seed)
        return db.value("SELECT weighted_sample_wor(i, i, 20) FROM generate_series(1, 1000) i")

    assert draw(0.5) == draw(0.5) != draw(0.25)


@pytest.mark.parametrize("k", [3, 50])
def test_a_seed_picks_the_same_rows_whatever_the_value(db, k):
    query = f"SELECT weighted_sample_wor({{}}, i % 17, {k}, 9) FROM generate_series(1, 50000) i"
    ids = db.value(query.format("i"))
    assert db.value(query.format("i")) == ids
    assert list(map(int, db.value(query.format("lpad(i::text, 6 + i % 3000, '0')")))) == ids


def test_a_group_with_its_own_seed_ignores_other_groups(db):
    create_trials(db, range(1, 30), trials=100)
    query = (
        "SELECT trial, weighted_sample_wor(id, w, 10, trial ORDER BY id) "
        "FROM trials WHERE {} GROUP BY 1"
    )
    assert (
        dict(db.rows(query.format("trial % 7 = 0"))).items()
        < dict(db.rows(query.format("true"))).items()
    )


@pytest.fixture
def users(db):
    db.run(
        """CREATE TABLE t AS SELECT generate_series(1, 200) AS id, 1 AS w, 5 AS five;
           CREATE TABLE users AS SELECT n, n / 3 AS u FROM generate_series(0, 29) AS n"""
    )
    return db


# Queries with a seed from a column. Each must give what it gives in a statement of its own.
COLUMN_SEEDS = [
    "SELECT weighted_choice(id, w, {u} ORDER BY id) FROM t",
    "SELECT weighted_sample_wr(id, w, 20, {u} + 1) FROM t",
    "SELECT weighted_choice(id, w, (SELECT {u})) FROM t",
    "SELECT weighted_choice(id, w, five) FROM t WHERE {u} >= 0",
    "SELECT weighted_choice(id, w, {u}) OVER () FROM t LIMIT 1",
    "SELECT weighted_choice(id, w, {u}) OVER (ROWS 50 PRECEDING) FROM t OFFSET 99 LIMIT 1",
    "SELECT weighted_choice(id, w, five) FROM t GROUP BY id % 4, {u} ORDER BY id % 4 LIMIT 1",
    "SELECT weighted_sample_wr(id, w, 5, five) FROM t GROUP BY five HAVING count(*) > {u}",
    "SELECT x FROM (SELECT weighted_choice(id, w, five) AS x FROM t) AS s WHERE x > -{u} - 1",
    "SELECT x + 0 * {u} FROM (SELECT weighted_choice(id, w, five) AS x FROM t) AS s",
]


@pytest.mark.parametrize("query", COLUMN_SEEDS)
def test_a_seed_from_a_column_starts_afresh_in_each_run(users, server, query):
    alone = [users.value(query.format(u=f"({u} + 0)")) for u in range(10) for _ in range(3)]
    with server.connect(users.database) as fresh:
        assert fresh.column(f"SELECT ({query.format(u='u')}) FROM users ORDER BY n") == alone


@pytest.mark.parametrize("seed", ["42", "(SELECT 42)", "current_setting('port')::int"])
@pytest.mark.parametrize("window", ["", "OVER ()"])
def test_runs_under_a_constant_seed_stay_independent(db, seed, window):
    call = f"weighted_sample_wor(id, w, 2, {seed}) {window}"
    query = (
        f"SELECT (SELECT {call} FROM {ROWS} WHERE n > 0 LIMIT 1) FROM generate_series(1, 9000) n"
    )
    assert_law(pairs(db.column(query)), independent(LAW, LAW))


def test_a_constant_seed_gives_the_same_from_a_subquery(users):
    query = """SELECT (SELECT weighted_choice(id, w, {}) FROM t GROUP BY w HAVING count(*) > n)
               FROM users"""
    users.run("SET enable_sort = off")
    assert users.column(query.format("(SELECT 7)")) == users.column(query.format(7))


def test_seeds_of_both_kinds_in_one_window(users):
    rows = users.rows(
        """SELECT u, own, constant FROM users, LATERAL (
               SELECT weighted_sample_wor(id, w, 9, u) OVER (),
                      weighted_sample_wor(id, w, 9, 42) OVER ()
               FROM t WHERE n >= 0 LIMIT 1) AS s(own, constant)"""
    )
    assert len({(u, tuple(own)) for u, own, _ in rows}) == 10
    assert len({tuple(constant) for _, _, constant in rows}) == 30


def test_partitions_draw_independently_under_one_seed(db):
    db.run("CREATE TABLE p (g int, id int, w int, seven int) PARTITION BY LIST (g)")
    for g in range(3):
        db.run(f"CREATE TABLE p{g} PARTITION OF p FOR VALUES IN ({g})")
        db.run(f"INSERT INTO p SELECT {g}, generate_series(1, 1000), 1, 7")
    query = "SELECT weighted_sample_wor(id, w, 5, {}) FROM p GROUP BY g"
    db.run("ANALYZE p; SET enable_partitionwise_aggregate = on")
    assert [node["Node Type"] for node in db.plan(query.format(7))].count("Aggregate") == 3
    samples = db.column(query.format(7))
    assert len(set(map(tuple, samples))) == 3
    # As in 0.1.0, a seed from a column is numbered within its partition.
    assert db.column(query.format("seven")) == samples[:1] * 3
    db.run("RESET enable_partitionwise_aggregate")
    assert sorted(db.column(query.format(7))) == sorted(samples)
