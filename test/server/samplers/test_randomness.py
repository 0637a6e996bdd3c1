"""What is independent, what repeats, and that a sample is drawn once."""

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


def test_a_sample_joined_back_is_one_sample(db, server):
    db.run("CREATE TABLE events AS SELECT generate_series(1, 2000000) AS id, random() AS w")
    db.run("ANALYZE events")
    sample = "SELECT unnest(weighted_sample_wor(id, w, 50)) FROM events"
    for query in (
        f"SELECT count(*) FROM events WHERE id IN ({sample})",
        f"SELECT count(*) FROM events JOIN ({sample}) s(id) USING (id)",
        f"SELECT count(*) FROM events WHERE id = ANY (ARRAY({sample}))",
    ):
        for _ in range(4):
            # The first query of a session has to load the planner hook.
            with server.connect(db.database) as fresh:
                assert fresh.value(query) == 50
        assert any(
            node.get("Partial Mode") == "Partial" and "weighted_sample_wor" in str(node["Output"])
            for node in db.plan(query)
        )


def test_a_materialized_sample_is_the_one_that_a_filter_tests(db):
    query = f"""WITH s AS MATERIALIZED (SELECT weighted_choice(id, w * (SELECT 1)) c FROM {ROWS})
                SELECT c FROM s WHERE c = 1"""
    assert {tuple(db.column(query)) for _ in range(100)} == {(), (1,)}


@pytest.fixture
def looping(db):
    db.run("CREATE TABLE events AS SELECT generate_series(1, 300) AS id, 1 AS w")
    db.run("SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_material = off")
    return db


DRAWN = "SELECT unnest(weighted_sample_wor(id, w, 50)) FROM events"


@pytest.mark.parametrize(
    "query",
    [
        f"SELECT count(s.id) FROM events LEFT JOIN ({DRAWN}) s(id) USING (id)",
        f"SELECT count(*) FROM events WHERE id <> ALL ({DRAWN}) IS FALSE",
    ],
    ids=["nested loop", "ALL"],
)
def test_a_rescan_does_not_draw_again(looping, query):
    assert [looping.value(query) for _ in range(20)] == [50] * 20


@pytest.mark.parametrize(
    "query",
    [
        """WITH s(id) AS MATERIALIZED (
                SELECT unnest(weighted_sample_wor(id, w, 50) OVER (ORDER BY id)) FROM events
                OFFSET 1275 + 249 * 50)
            SELECT count(s.id) FROM events LEFT JOIN s USING (id)""",
        """WITH RECURSIVE s(ids) AS MATERIALIZED (
                SELECT weighted_sample_wor(id, w, 50) FROM events),
            walk(id, hit) AS (
                SELECT 0, false UNION ALL
                SELECT id + 1, id + 1 = ANY (ids) FROM walk, s WHERE id < 300)
            SELECT count(*) FROM walk WHERE hit""",
        f"""WITH s(id) AS MATERIALIZED ({DRAWN})
            SELECT count(u.id) FROM events
            LEFT JOIN (TABLE s UNION ALL TABLE others) u USING (id)""",
    ],
    ids=["window", "recursion", "union"],
)
def test_materialized_pins_a_sample_that_would_be_drawn_again(looping, query):
    # The union is drawn again only if the loop passes a key to its other branch, for an index.
    looping.run("CREATE TABLE others AS SELECT generate_series(1000, 20000) AS id")
    looping.run("CREATE INDEX ON others (id); ANALYZE events, others")
    assert [looping.value(query) for _ in range(20)] == [50] * 20
    inlined = query.replace("MATERIALIZED", "NOT MATERIALIZED")
    assert any(looping.value(inlined) != 50 for _ in range(20))
