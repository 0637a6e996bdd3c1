"""weighted_random under ordinary sorts, and the order and storage of its ranks."""

import random
import struct
import subprocess
from decimal import Decimal, localcontext
from fractions import Fraction

import psycopg
import pytest
from harness import ROOT, private_kilobytes
from laws import assert_law, independent, misfit, ordered_law
from tickets import ticket_of_hash
from trials import create_trials

WEIGHTS = [1, 2, 0.5, 6]
TRIALS = 8000
SHUFFLES = "SELECT array_agg(id ORDER BY weighted_random({})) FROM trials GROUP BY trial"


@pytest.fixture(autouse=True)
def _no_scans(db):
    db.run("SET cascade_sample.scan = off; SET max_parallel_workers_per_gather = 0")


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number >> 7)


def rank(h, weight):
    """The text of a rank, from docs/rank-format.md. The weight is a float or a Decimal."""
    if isinstance(weight, float):
        return f"01{h:064x}00{struct.pack('>d', weight).hex()}"
    _, digits, power = weight.as_tuple()
    text = "".join(map(str, digits)) + "0" * (power % 4)
    text = "0" * (-len(text) % 4) + text
    groups, e = [int(text[i : i + 4]) for i in range(0, len(text), 4)], power // 4
    while groups[-1] == 0:
        groups, e = groups[:-1], e + 1
    head = varint(2 * e if e >= 0 else -2 * e - 1) + varint(len(groups))
    return f"01{h:064x}01{head.hex()}" + "".join(f"{group:04x}" for group in groups)


def by_trial(ids):
    """Splits one shuffle of all the rows, given as trial * 10 + id, into those of the trials."""
    shuffles = {}
    for row in ids:
        shuffles.setdefault(row // 10, []).append(row % 10)
    return shuffles.values()


@pytest.mark.parametrize("sql_type", ["int2", "int4", "int8", "float4", "float8", "numeric"])
def test_a_shuffle_by_each_type(db, sql_type):
    weights = [2, 4, 1, 12] if "int" in sql_type else WEIGHTS
    create_trials(db, weights, sql_type, TRIALS)
    assert_law(db.column(SHUFFLES.format("w")), ordered_law(WEIGHTS, 4))


def test_a_biased_shuffle_is_caught(db):
    create_trials(db, WEIGHTS, trials=TRIALS)
    assert misfit(db.column(SHUFFLES.format("w + 0.5")), ordered_law(WEIGHTS, 4))


def test_limits_windows_and_distinct_on(db):
    create_trials(db, WEIGHTS, trials=TRIALS)
    limited = f"""SELECT ARRAY(SELECT id FROM unnest(ARRAY{WEIGHTS}) WITH ORDINALITY AS t(w, id)
                               WHERE n > 0 ORDER BY weighted_random(w) LIMIT 1)
                  FROM generate_series(1, {TRIALS}) AS n"""
    assert_law(db.column(limited), ordered_law(WEIGHTS, 1))
    numbered = """SELECT *, row_number() OVER (PARTITION BY trial ORDER BY weighted_random(w)) AS n
                  FROM trials"""
    windowed = f"SELECT array_agg(id ORDER BY n) FROM ({numbered}) AS t GROUP BY trial"
    assert_law(db.column(windowed), ordered_law(WEIGHTS, 4))
    firsts = "SELECT DISTINCT ON (trial) id FROM trials ORDER BY trial, weighted_random(w)"
    assert_law(db.rows(firsts), ordered_law(WEIGHTS, 1))


@pytest.mark.parametrize("how", ["quicksort", "external merge", "parallel"])
def test_one_large_sort(db, how):
    create_trials(db, WEIGHTS, trials=TRIALS)
    db.run(f"SET work_mem = '{'64kB' if how == 'external merge' else '64MB'}'")
    query = "SELECT trial * 10 + id FROM trials ORDER BY weighted_random(w)"
    if how == "parallel":
        db.run(
            """SET max_parallel_workers_per_gather = 2; SET parallel_leader_participation = off;
               SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
               SET min_parallel_table_scan_size = 0"""
        )
        # The leader computes a volatile sort key, so the workers' own ranks are stored first.
        drawn = "SELECT trial * 10 + id AS id, weighted_random(w) AS r FROM trials"
        db.run("ALTER TABLE trials SET (parallel_workers = 2)")
        db.run("UPDATE pg_proc SET procost = 1000 WHERE proname = 'weighted_random'")
        gather, scan = db.plan(f"CREATE TABLE drawn AS {drawn}")
        assert gather["Workers Launched"] == 2
        assert "weighted_random(w)" in scan["Output"]
        assert db.value("SELECT count(DISTINCT r) FROM drawn") == 4 * TRIALS
        assert any(node.get("Workers Launched") for node in db.plan(query))
        assert_law(by_trial(db.column(query)), ordered_law(WEIGHTS, 4))
        query = "SELECT id FROM drawn ORDER BY r"
        assert db.plan(query)[0]["Node Type"] == "Gather Merge"
    else:
        assert how in [node.get("Sort Method") for node in db.plan(query)]
    assert_law(by_trial(db.column(query)), ordered_law(WEIGHTS, 4))


@pytest.mark.parametrize(
    ("sql_type", "weights"),
    [
        ("int8", [10**18, 3 * 10**18]),
        ("float8", ["5e-324", "1.5e-323"]),
        ("float8", [2.0**1022, 3 * 2.0**1022]),
        ("numeric", ["1e-16000", "3e-16000"]),
        ("numeric", ["1e131071", "3e131071"]),
    ],
)
def test_extreme_weights(db, sql_type, weights):
    create_trials(db, weights, sql_type, 4000)
    assert_law(db.column(SHUFFLES.format("w")), ordered_law([1, 3], 2))


@pytest.mark.parametrize("three", ["3", "3 + 0 * i"])
def test_calls_are_independent_and_setseed_repeats_them(db, three):
    coin = f"weighted_random({three}) < weighted_random('1')"
    query = f"SELECT {coin}, {coin} FROM generate_series(1, {TRIALS}) AS i"
    runs = []
    for seed in (0.5, 0.5, 0.25):
        db.run(f"SELECT setseed({seed})")
        runs.append(db.rows(query))
    assert runs[0] == runs[1] != runs[2]
    law = {True: Fraction(3, 4), False: Fraction(1, 4)}
    assert_law(runs[0], independent(law, law))


@pytest.mark.parametrize(
    "draw", ["weighted_random(1)", "weighted_random(w)", "(SELECT weighted_random(x) FROM one)"]
)
def test_setseed_repeats_a_rank_in_plpgsql(db, draw):
    db.run(
        f"""CREATE TABLE one AS SELECT 1 AS x;
            CREATE FUNCTION rank_after(seed float8, w int) RETURNS cascade_rank LANGUAGE plpgsql
            AS 'BEGIN PERFORM setseed(seed); RETURN {draw}; END'"""
    )
    ranks = db.column("SELECT rank_after(s, 1) FROM unnest('{0.5, 0.5, 0.25}'::float8[]) AS s")
    assert ranks[0] == ranks[1] != ranks[2]


def test_rows_without_weight_come_last(db):
    create_trials(db, [0, None, "1e-300", "-0", 1], trials=50)
    assert {tuple(sorted(ids[:2])) for ids in db.column(SHUFFLES.format("w"))} == {(3, 5)}
    assert db.value("SELECT count(weighted_random(w)) FROM trials") == 100


def test_arguments(db):
    for weight in ("-1", "-1e-400", "'NaN'::float8", "'Infinity'::real", "'NaN'", "'Infinity'"):
        db.fails("22023", f"SELECT 1 ORDER BY weighted_random({weight})")
    db.fails("42804", "SELECT weighted_random('1'::text)")
    db.fails("42P18", "PREPARE bare AS SELECT weighted_random($1)")
    db.run("CREATE DOMAIN mass AS numeric; PREPARE typed(mass) AS SELECT weighted_random($1)")
    assert db.value("EXECUTE typed(1.5)")[66:] == rank(0, Decimal("1.5"))[66:]


def near_ties():
    """Clusters of (H, weight) whose tickets agree to 5 to 150 digits, one astride a step."""
    bits = random.Random(1).getrandbits
    hashes = [0, 1, 2**255, 2**256 - 1, bits(200), bits(245), *(bits(256) for _ in range(6))]
    pairs = []
    for target in (Fraction(1), Fraction(7, 5 * 2**700)):
        for h in hashes:
            weight = ticket_of_hash(h, target, 280)
            pairs.append((h, float(weight)))
            for digits in (5, 9, 12, 30, 150):
                with localcontext(prec=digits):
                    pairs.append((h, Decimal(weight.numerator) / weight.denominator))
    pairs += [(2**255 + step, 1.0) for step in range(1, 5)]
    return list({ticket_of_hash(*pair, 280): pair for pair in pairs}.items())


def test_near_ties_are_in_their_true_order(db):
    ranks = [rank(*pair) for _, pair in sorted(near_ties(), key=lambda item: item[0])]
    db.run("CREATE EXTENSION amcheck; CREATE TABLE t (place int, r cascade_rank)")
    db.run("CREATE INDEX grown ON t (r)")
    db.run(
        """INSERT INTO t SELECT place, r::cascade_rank
           FROM unnest(%s::text[]) WITH ORDINALITY AS u(r, place) ORDER BY random()""",
        ranks,
    )
    places = list(range(1, len(ranks) + 1))
    assert len(places) > 100
    db.run("SET enable_indexscan = off")
    assert db.column("SELECT place FROM t ORDER BY r") == places
    assert db.column("SELECT place FROM t ORDER BY r DESC LIMIT 50") == places[:-51:-1]
    same = " AND ".join(
        f"(a.r {op} b.r) = (a.place {op} b.place)" for op in ("<", "<=", "=", "<>", ">=", ">")
    )
    assert db.value(f"SELECT bool_and({same}) FROM t a, t b WHERE abs(a.place - b.place) < 3")

    db.run("INSERT INTO t SELECT 0, weighted_random(i) FROM generate_series(1, 5000) AS i")
    db.run("CREATE UNIQUE INDEX built ON t (r); RESET enable_indexscan; SET enable_sort = off")
    for index in ("grown", "built"):
        db.run(f"SELECT bt_index_parent_check('{index}', true, true)")
    query = "SELECT place FROM t WHERE place > 0 ORDER BY r"
    assert db.plan(query)[0]["Node Type"] == "Index Scan"
    assert db.column(query) == places


def test_toasted_ranks_compare_and_leave_no_copies(db):
    bits = random.Random(2).getrandbits
    compressed, external = Decimal("1." + "1234" * 4000), Decimal(f"1.{bits(14000)}")
    pairs = [(bits(256), weight) for weight in (compressed, external, 1.5) * 30]
    ranks = [rank(*pair) for pair in sorted(pairs, key=lambda pair: ticket_of_hash(*pair, 100))]
    db.run("CREATE TABLE t (r cascade_rank)")
    db.run("INSERT INTO t SELECT unnest(%s::text[])::cascade_rank ORDER BY random()", ranks)
    assert db.value("SELECT count(pg_column_compression(r)) FROM t") >= 30
    assert db.value("SELECT pg_relation_size(reltoastrelid) FROM pg_class WHERE relname = 't'")
    assert db.column("SELECT r FROM t ORDER BY r") == ranks
    assert db.column("SELECT r FROM t ORDER BY r LIMIT 9") == ranks[:9]

    db.run("BEGIN; DECLARE c CURSOR FOR SELECT 1 FROM t, generate_series(1, 20) AS n ORDER BY n, r")
    before = private_kilobytes(db)
    db.run("FETCH c")
    assert private_kilobytes(db) - before < 20_000


@pytest.mark.parametrize("route", ["pg_dump", "text", "binary"])
def test_ranks_survive_a_move(db, server, route):
    db.run("CREATE TABLE kept (r cascade_rank PRIMARY KEY)")
    for weight in ("7", "0.1", "0.1::float8", "5e-324::float8", "2 ^ 62", "1e-16383", "9e131071"):
        db.run(f"INSERT INTO kept SELECT weighted_random({weight}) FROM generate_series(1, 20)")
    with server.new_database(extension=route != "pg_dump") as other:
        if route == "pg_dump":
            dump = subprocess.check_output(["pg_dump", server.dsn(db.database)])
            restore = ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", server.dsn(other.database)]
            subprocess.run(restore, input=dump, check=True, capture_output=True)
        else:
            other.run("CREATE TABLE kept (r cascade_rank)")
            with (
                db.connection.cursor().copy(f"COPY kept TO STDOUT (FORMAT {route})") as source,
                other.connection.cursor().copy(f"COPY kept FROM STDIN (FORMAT {route})") as target,
            ):
                target.write(b"".join(source))
        stored = "SELECT r, cascade_rank_send(r) FROM kept ORDER BY r"
        assert other.rows(stored) == db.rows(stored)
        assert other.value("SELECT count(*) FROM kept") == 140


def received(db, data):
    """The rank that binary input makes of the bytes, or its SQLSTATE."""
    row = struct.pack(">hi", 1, len(data)) + data
    try:
        with db.connection.cursor().copy("COPY t FROM STDIN (FORMAT binary)") as copy:
            copy.write(b"PGCOPY\n\xff\r\n\0" + bytes(8) + row + b"\xff\xff")
    except psycopg.DataError as error:
        return error.sqlstate
    return db.value("DELETE FROM t RETURNING r")


def test_damaged_input_is_refused_or_is_another_rank(db):
    db.run("CREATE TEMP TABLE t (r cascade_rank)")
    accepted = 0
    for weight in (0.1, Decimal("12345.678")):
        whole = bytes.fromhex(rank(3**160, weight))
        for data in [*(whole[:size] for size in range(len(whole))), whole + b"\0"]:
            assert received(db, data) == "22P03"
        for at in (0, *range(32, len(whole))):
            for byte in (0, 1, 2, 0x27, 0x7F, 0x80, 0xFF):
                data = whole[:at] + bytes([byte]) + whole[at + 1 :]
                if (text := received(db, data)) == "22P03":
                    db.fails("22P02", "SELECT %s::cascade_rank", data.hex())
                else:
                    assert db.value("SELECT %s::cascade_rank = %s::cascade_rank", text, data.hex())
                    accepted += 1
    assert 50 < accepted < 130


def test_the_documented_example(db):
    text = rank(2**255, Decimal(12))
    assert text in (ROOT / "docs/rank-format.md").read_text()
    assert db.value("SELECT %s::cascade_rank", text.upper()) == text
