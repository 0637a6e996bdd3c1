"""Nothing stored is lost, and nothing damaged gets in."""

import itertools
import json
import struct
import subprocess
from decimal import Decimal

import psycopg
import pytest
from harness import ROOT

FIXTURES = ROOT / "test/fixtures/v1"

# k, count and values of each.
STORED = {
    "small": (2, 4, ["café", None]),
    "empty": (1000, 0, []),
    "tail_only": (0, 2**63 - 1, []),
    "extremes": (2**63 - 1, 6, ["", '"\\\n', "🎲", "null", "日本", "6"]),
}

TYPES = """CREATE TYPE mood AS ENUM ('sad', 'gläd');
           CREATE TYPE visit AS (at timestamptz, score float8, tags text[]);
           CREATE DOMAIN cents AS int CHECK (VALUE >= 0);
           CREATE SCHEMA app; CREATE TABLE app.orders ()"""

VALUES = [
    ("mood", "gläd"),
    ("visit", '("2026-02-03 04:05:06.789+09",0.30000000000000004,"{é,NULL}")'),
    ("cents", "5"),
    ("float8", "0.30000000000000004"),
    ("float4", "1.0000001"),
    ("timestamptz", "2026-02-03 04:05:06.789+09"),
    ("timestamp", "0044-03-02 12:00 BC"),
    ("date", "2026-02-03"),
    ("interval", "-1 year +2 days -03:04:05"),
    ("money", "-1234.56"),
    ("bytea", "\\x00ff5c"),
    ("int[]", "[0:1][1:2]={{1,NULL},{3,4}}"),
    ("int", None),
    ("text", 'naïve "façade" \\ \t\n'),
    ("regclass", "app.orders"),
]

ODD_SETTINGS = """SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard;
                  SET TimeZone = 'Asia/Kolkata'; SET extra_float_digits = -5;
                  SET bytea_output = escape; SET array_nulls = off; SET lc_monetary = 'C.utf8'"""


def copy_out(session, query, form):
    with session.connection.cursor().copy(f"COPY {query} TO STDOUT (FORMAT {form})") as copy:
        return b"".join(map(bytes, copy))


def copy_in(session, table, form, data):
    with session.connection.cursor().copy(f"COPY {table} FROM STDIN (FORMAT {form})") as copy:
        copy.write(data)


def receive(session, data):
    """Passes bytes through the binary input function, and returns the text form."""
    session.run("DROP TABLE IF EXISTS received; CREATE TABLE received (s cascade_sketch)")
    row = struct.pack("!hi", 1, len(data)) + data
    copy_in(session, "received", "binary", b"PGCOPY\n\xff\r\n\0" + bytes(8) + row + b"\xff\xff")
    return session.value("SELECT s::text FROM received")


def fixture(name):
    return (FIXTURES / f"{name}.txt").read_text().strip(), (FIXTURES / f"{name}.bin").read_bytes()


@pytest.mark.parametrize("name", STORED)
def test_version_1_fixtures(db, name):
    text, binary = fixture(name)
    assert receive(db, binary) == text
    query = """SELECT cascade_sketch_send(s), cascade_k(s), cascade_count(s), cascade_values(s)
               FROM CAST(%s AS cascade_sketch) AS s"""
    assert db.rows(query, text) == [(binary, *STORED[name])]


@pytest.mark.parametrize("name", STORED)
def test_a_sketch_survives_jsonb(db, name):
    text, _ = fixture(name)
    for route in ("%s::jsonb::text", "jsonb_pretty(%s::jsonb)"):
        assert db.value(f"SELECT {route}::cascade_sketch::text", text) == text


def test_keys_come_in_any_order_spacing_and_spelling(db):
    text, _ = fixture("small")
    for members in itertools.permutations(json.loads(text).items()):
        for separators in ((",", ":"), ("\r\n,\t", " : ")):
            other = json.dumps(dict(members), separators=separators).replace('"k"', '"\\u006b"')
            assert db.value("SELECT %s::cascade_sketch::text", other) == text


def test_values_are_read_as_a_domain_by_its_input_function(db):
    db.run("CREATE DOMAIN code AS varchar(3)")
    sketch = "cascade_sketch_of('abcd'::text, 1, 1)"
    db.fails("22001", f"SELECT cascade_values({sketch}, NULL::code)")
    assert db.value(f"SELECT cascade_values({sketch}, NULL::varchar(3))") == ["abc"]


def test_the_binary_form_is_as_documented(db):
    page = (ROOT / "docs/sketch-format.md").read_text()
    listing = page.split("```hex\n")[1].split("```")[0]
    documented = bytes.fromhex("".join(line.split("  ")[0] for line in listing.splitlines()))
    text, binary = fixture("small")
    assert documented == binary
    assert text in page
    total = db.value("SELECT cascade_total_weight(%s::cascade_sketch)", text)
    assert str(total) == "19.6" + str(Decimal.from_float(0.1))[3:]


def dump_and_restore(server, source, target):
    dump = subprocess.run(
        ["pg_dump", "-a", "-t", "kept", server.dsn(source.database)],
        check=True,
        capture_output=True,
    )
    restore = ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", server.dsn(target.database)]
    subprocess.run(restore, input=dump.stdout, check=True, capture_output=True)


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN1", "SQL_ASCII"])
@pytest.mark.parametrize("route", ["pg_dump", "text", "binary"])
def test_values_survive_a_move(db, server, route, encoding):
    schema = TYPES + "; CREATE TABLE kept (name text, s cascade_sketch)"
    db.run(schema + "; CREATE TABLE originals ()")
    for number, (sql_type, text) in enumerate(VALUES):
        db.run(f"ALTER TABLE originals ADD v{number} {sql_type}")
        db.run(f"INSERT INTO originals (v{number}) VALUES (%s::{sql_type})", text)
    db.run(ODD_SETTINGS + "; SET search_path = public, app")
    for number in range(len(VALUES)):
        db.run(
            f"""INSERT INTO kept SELECT '{number}', cascade_sketch_agg(v{number}, 0.1::float8, 3)
                FROM (SELECT * FROM originals OFFSET {number} LIMIT 1) AS one"""
        )
    assert db.value("SHOW DateStyle") == "SQL, DMY"
    for name in STORED:
        db.run("INSERT INTO kept VALUES (%s, %s)", name, fixture(name)[0])

    with server.new_database(f"ENCODING '{encoding}'") as other:
        other.run(schema)
        if route == "pg_dump":
            dump_and_restore(server, db, other)
        else:
            copy_in(other, "kept", route, copy_out(db, "kept", route))
        stored = "SELECT name, s::text, cascade_sketch_send(s) FROM kept ORDER BY name"
        assert other.rows(stored) == db.rows(stored)

        other.run("CREATE TABLE read_back (); ALTER TYPE mood RENAME TO feeling")
        for number, (sql_type, text) in enumerate(VALUES):
            sql_type = sql_type.replace("mood", "feeling")
            other.run(ODD_SETTINGS.replace("SQL, DMY", "German").replace("Kolkata", "Tokyo"))
            other.run(
                f"""DROP TABLE read_back; CREATE TABLE read_back AS SELECT value
                    FROM kept, cascade_rows(s, NULL::{sql_type}) WHERE name = '{number}';
                    RESET ALL"""
            )
            got, wanted = other.rows(
                f"SELECT value::text, %s::{sql_type}::text FROM read_back", text
            )[0]
            assert got == wanted


def test_a_database_dump_restores_views_and_sketches(db, server):
    db.run(
        """CREATE TABLE kept AS SELECT cascade_sketch_agg(NULL::int, i, 3) AS s
           FROM generate_series(0, 9) i GROUP BY i > 0;
           CREATE VIEW drawn AS SELECT weighted_sample_wor(s, '2.5', 2, 1) FROM kept"""
    )
    dump = subprocess.run(["pg_dump", server.dsn(db.database)], check=True, capture_output=True)
    with server.new_database(extension=False) as other:
        restore = ["psql", "-Xq", "-v", "ON_ERROR_STOP=1", server.dsn(other.database)]
        subprocess.run(restore, input=dump.stdout, check=True, capture_output=True)
        for relation in ("kept", "drawn"):
            assert other.rows(f"TABLE {relation}") == db.rows(f"TABLE {relation}")


def test_text_written_in_another_encoding(db, server):
    with server.new_database("ENCODING 'LATIN1'") as latin:
        written = latin.value("SELECT cascade_sketch_of('é'::text, 1, 1)::text")
        assert (
            latin.value("SELECT %s::cascade_sketch::text", written.replace("\\u00e9", "é"))
            == written
        )
        latin.fails("22P05", "SELECT cascade_values(%s::cascade_sketch)", fixture("extremes")[0])
    assert db.value("SELECT cascade_values(%s::cascade_sketch)", written) == ["é"]


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ('"version": 1', '"version": 2', "version 2 is not supported"),
        ("12]", "-12]", "negative"),
        ("12]", "0]", "weight is zero"),
        ("12]", "1e999999999]", "exponent"),
        ("12]", "1e-99999999999999999999]", "exponent"),
        ("12]", '"12"]', "neither a number nor a float8"),
        ("0.1::", "-0.1::", "negative"),
        ("0.1::", "NaN::", "not finite"),
        ("0.1::", "1e999::", "not finite"),
        ("7.5", "0", "tail must be positive"),
        ("7.5", "-7.5", "negative"),
        ('"count": 4', '"count": 2', "tail must be positive"),
        ('"count": 4', '"count": 4.5', '"count" must be a bigint'),
        ('"count": 4', '"count": 9223372036854775808', '"count" must be a bigint'),
        ('"k": 2', '"k": -2', '"k" must be a bigint'),
        ('"k": 2', '"k": 1', "more data than k and count call for"),
        ('"k": 2', '"k": 3', "truncated"),
        ('2, "count": 4', '999999999999, "count": 9999999999999', "more rows than are present"),
        ('"tail"', '"tale"', 'expected "tail"'),
        ('"tail": 7.5, ', "", '"tail", but it is missing'),
        ('"k": 2', '"k": 2, "k": 2', '"k" is given twice'),
        ("]]}", ']], "more": 1}', "unknown key"),
        ("\\u00e9", "\\u0000", "NUL"),
        ("\\u00e9", "\\ud800", "UTF-8"),
        ("\\u00e9", "\\x", "not JSON"),
        ("null", "[" * 100_000, "expected a string or null"),
        ("]]}", "]]} {}", "expected the end"),
    ],
    ids=lambda text: text[:20],
)
def test_damaged_text_is_refused(db, good, bad, cause):
    text, _ = fixture("small")
    assert good in text
    assert cause in db.fails("22P02", "SELECT %s::cascade_sketch", text.replace(good, bad))


def refusal(db, data):
    with pytest.raises(psycopg.errors.InvalidBinaryRepresentation) as caught:
        receive(db, data)
    return str(caught.value)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("02 00 00 0000", "version 2 is not supported"),
        ("01 ffffffffffffffffff01 00 0000", "integer is out of range"),
        ("01 ffffffffffffffff7f ffffffffffffffff7f 0000", "more rows than are present"),
        ("01 00 01 feffffff7f 01 0001", "exponent"),
        ("01 00 01 00 ffffffff7f 0001", "exponent"),
        ("01 00 01 00 01 2710", "invalid digit"),
        ("01 00 01 0000", "tail must be positive"),
        ("01 01 01 0000 00 bff0000000000000 00", "negative"),
        ("01 01 01 0000 07 00", "unknown kind"),
        ("01 01 01 0000 01 00 01 0001 ffffffff7f 61", "truncated"),
        ("01 01 01 0000 01 00 01 0001 02 ff", "UTF-8"),
        ("01 01 00 0000 00", "more data"),
    ],
)
def test_damaged_bytes_are_refused(db, data, cause):
    assert cause in refusal(db, bytes.fromhex(data))


def test_every_truncation_is_refused(db):
    text, binary = fixture("extremes")
    for length in range(len(text)):
        assert "truncated" in db.fails("22P02", "SELECT %s::cascade_sketch", text[:length])
    for length in range(len(binary)):
        assert "truncated" in refusal(db, binary[:length])
