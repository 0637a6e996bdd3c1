"""Consistent samples: the definition, and what follows from it."""

import re
import threading
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from harness import ROOT, Server
from laws import assert_law, misfit, ordered_law
from tickets import in_order, ticket
from trials import combined_from_workers, create_trials, force_partial_aggregation, per_trial


def published_vectors():
    """Key and seed in SQL and as text, the weight, and the ticket."""
    table = (ROOT / "docs/consistent-samples.md").read_text().split("## Test vectors")[1]
    rows = [re.findall("`(.*?)`", line) for line in table.splitlines() if line.startswith("| `")]
    assert len(rows) > 12
    return rows


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN1", "SQL_ASCII", "EUC_JP"])
def test_the_published_vectors(server, encoding):
    with server.new_database(f"ENCODING '{encoding}'") as db:
        for key, weight, seed, expected in published_vectors():
            if encoding == "LATIN1" and "日" in key:
                continue
            for call in (f"{key}, {weight}, {seed}", f"{key}, {weight}, (SELECT {seed})"):
                assert db.value(f"SELECT weighted_ticket({call})") == float(expected), call


def test_the_vectors_follow_from_the_definition(db):
    def text(expression):
        is_numeric = db.value(f"SELECT pg_typeof({expression}) = 'numeric'::regtype")
        return db.value(f"SELECT {'trim_scale' if is_numeric else ''}({expression})::text")

    for key, weight, seed, expected in published_vectors():
        exact = db.value(f"SELECT {weight}", binary=True)
        assert float(ticket(text(key), exact, text(seed))) == float(expected)


@pytest.mark.parametrize(
    "weight",
    [
        "(1 + id % 32767)::int2",
        "9223372036854775807 - id",
        "(10 ^ (id % 70 - 40))::float4",
        "10::float8 ^ (id % 600 - 300) * random()",
        "id / 7.0",
        "(id || 'e' || id % 500 - 250)::numeric",
    ],
)
def test_tickets_and_order_are_those_of_the_definition(db, weight):
    db.run(
        f"""CREATE TABLE t AS SELECT repeat('é', id % 40) || id AS key, {weight} AS w
            FROM generate_series(1, 2000) AS id"""
    )
    rows = db.rows("SELECT key, w, weighted_ticket(key, w, 'x') FROM t", binary=True)
    assert [found for _, _, found in rows] == [float(ticket(key, w, "x")) for key, w, _ in rows]
    order = in_order({key: w for key, w, _ in rows}, "x")
    for scan in ("off", "sweep"):
        db.run(f"SET cascade_sample.scan = {scan}")
        for k in (1, 100, 200, 3000):
            query = f"SELECT weighted_sample_consistent(key, w, {k}, 'x') FROM t"
            assert bool(db.scan(query)) == (scan == "sweep")
            assert db.value(query) == order[:k]


def test_weights_beyond_the_range_of_tickets(db):
    weights = {"a": "1e131071", "b": "2e131071", "c": "1e-16383", "d": "3e-16383", "e": "1"}
    query = """SELECT weighted_sample_consistent(key, w, 9, 5)
               FROM unnest(%s::text[], %s::numeric[]) t(key, w)"""
    expected = in_order({key: Decimal(w) for key, w in weights.items()}, "5")
    assert db.value(query, list(weights), list(weights.values())) == expected


@pytest.mark.parametrize("side", [-1, 1])
def test_tickets_that_agree_to_many_digits(db, side):
    ratio = ticket("b", 1, "1", 400) / ticket("a", 1, "1", 400) * (1 + Fraction(side, 10**300))
    with localcontext(prec=390):
        weight = Decimal(ratio.numerator) / ratio.denominator
    query = "SELECT array_weighted_sample('{a,b}', ARRAY[1, %s::numeric], 2, 1)"
    assert db.value(query, weight) == (["b", "a"] if side > 0 else ["a", "b"])


def test_any_order_or_plan_gives_one_sample(db):
    create_trials(db, range(1, 41), trials=100, partitions=2)
    weights = {str(100 * trial + i): i for trial in range(1, 101) for i in range(1, 41)}
    expected = [int(key) for key in in_order(weights, "9")[:10]]
    query = "SELECT weighted_sample_consistent({}100 * trial + id, w, 10, {}) FROM trials"
    for scan in ("off", "sweep"):
        db.run(f"RESET ALL; SET cascade_sample.scan = {scan}")
        for distinct, seed in (
            ("", "9"),
            ("", "9.00 ORDER BY random()"),
            ("DISTINCT ", "'9'"),
            ("", "9 + 0 * w::numeric"),
        ):
            assert db.value(query.format(distinct, seed)) == expected
        force_partial_aggregation(db)
        assert db.value(combined_from_workers(db, query.format("", "(SELECT 9)"))) == expected
    assert "seed must be the same" in db.fails("22023", query.format("", "id % 2"))


@pytest.mark.parametrize(("weight", "fits"), [("w", True), ("w + (id = 1)::int * 0.5", False)])
def test_the_law_over_seeds(db, weight, fits):
    create_trials(db, [3, 2, 1, 0.5])
    samples = db.column(per_trial(f"weighted_sample_consistent(id, {weight}, 2, trial)"))
    assert bool(misfit(samples, ordered_law([3, 2, 1, 0.5], 2))) != fits


@pytest.fixture
def feed(db):
    db.run(
        """CREATE TABLE feed AS SELECT id, 1 + id % 9 AS w FROM generate_series(1, 20000) AS id;
           CREATE INDEX by_ticket ON feed (weighted_ticket(id, w, '2026'), id); ANALYZE feed"""
    )
    return db


TOP = "SELECT weighted_sample_consistent(id, w, {}, 2026) FROM feed"


def test_paging_from_an_index(feed):
    page = """SELECT weighted_ticket(id, w, 2026), id FROM feed
              WHERE (weighted_ticket(id, w, 2026), id) > ({!r}::float8, {})
              ORDER BY 1, 2 LIMIT 20"""
    rows = [(0.0, 0)]
    for _ in range(10):
        (_, scan) = feed.plan(page.format(*rows[-1]))
        assert (scan["Index Name"], scan["Actual Rows"]) == ("by_ticket", 20)
        rows += feed.rows(page.format(*rows[-1]))
    assert [key for _, key in rows[1:]] == feed.value(TOP.format(200))


@pytest.mark.parametrize("seed", ["2026", "2026.0", "'2026'::text", "'2026'::char(9)", "$1"])
def test_one_index_serves_every_spelling_of_a_seed(feed, server, seed):
    with server.connect(feed.database) as fresh:
        fresh.run(
            f"PREPARE top AS SELECT id FROM feed ORDER BY weighted_ticket(id, w, {seed}) LIMIT 5"
        )
        query = "EXECUTE top('2026')" if seed == "$1" else "EXECUTE top"
        for _ in range(8):
            assert fresh.plan(query)[1]["Index Name"] == "by_ticket"
        assert fresh.column(query) == feed.value(TOP.format(5))


def test_an_index_asks_for_no_rights_on_the_extensions_schema(feed, server):
    user = f"reader_{feed.database}"
    feed.run(
        f"""CREATE USER {user}; GRANT SELECT, INSERT ON feed TO {user};
            CREATE SCHEMA closed; ALTER EXTENSION cascade_sample SET SCHEMA closed"""
    )
    with server.connect(feed.database, user) as reader:
        reader.run("INSERT INTO feed (id, w) VALUES (-1, 1)")
        assert reader.value("SELECT count(*) FROM feed WHERE id < 0") == 1


def test_deleting_a_row_leaves_the_others_in_order(feed):
    before = feed.value(TOP.format(21))
    feed.run(f"DELETE FROM feed WHERE id = {before.pop(7)}")
    assert feed.value(TOP.format(20)) == before


def test_users_move_only_into_an_arm_that_grows(db):
    arms = db.rows(
        """SELECT array_weighted_choice('{1,2,3}'::int[], '{5,3,2}', 'exp1:' || u),
                  array_weighted_choice('{1,2,3}'::int[], '{5,3,4}', 'exp1:' || u)
           FROM generate_series(1, 20000) AS u"""
    )
    assert {after for before, after in arms if after != before} == {3}
    assert_law([(before,) for before, _ in arms], ordered_law([5, 3, 2], 1))
    assert_law([(after,) for _, after in arms], ordered_law([5, 3, 4], 1))


def test_a_crafted_tie_can_be_cancelled(db):
    """The tickets agree to 2,000 digits."""
    ratio = ticket("b", 1, "1", 2100) / ticket("a", 1, "1", 2100)
    with localcontext(prec=2000):
        weight = Decimal(ratio.numerator) / ratio.denominator
    threading.Timer(0.2, db.connection.cancel).start()
    query = """SELECT count(array_weighted_choice('{a,b}', ARRAY[1, %s + 0 * n], 1))
               FROM generate_series(1, 100000) AS n"""
    db.fails("57014", query, weight)


@pytest.mark.parametrize("key", ["id", "name"])
def test_shards_send_k_rows_each(db, key):
    db.run("CREATE EXTENSION postgres_fdw; CREATE TABLE whole (id int, name text, w int)")
    db.run("INSERT INTO whole SELECT i, 'n' || i, 1 + i % 9 FROM generate_series(1, 2000) AS i")
    with Server(f"shard_by_{key}") as shard, shard.new_database() as remote:
        db.run(
            f"""CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
                    host '{shard.directory}', dbname '{remote.database}', extensions
                    'cascade_sample');
                CREATE USER MAPPING FOR postgres SERVER shard OPTIONS (user 'postgres')"""
        )
        for part in range(2):
            remote.run(f"CREATE TABLE part{part} (id int, name text, w int)")
            db.run(f"CREATE FOREIGN TABLE part{part} (id int, name text, w int) SERVER shard")
            db.run(f"INSERT INTO part{part} SELECT * FROM whole WHERE id % 2 = {part}")
        recipe = (
            (ROOT / "docs/scale-out.md").read_text().split("```pgsql tickets\n")[1].split("```")[0]
        )
        expected = db.value(f"SELECT weighted_sample_consistent({key}, w, 50, 2026) FROM whole")
        for seed in ("2026", "'2026'", "'2026'::text"):
            query = re.sub(r"\bid\b", key, recipe).replace("2026", seed)
            scans = [node for node in db.plan(query) if "Remote SQL" in node]
            assert [
                ("LIMIT" in scan["Remote SQL"], scan["Actual Rows"] <= 50) for scan in scans
            ] == [(True, True)] * 2
            assert db.column(query) == expected
