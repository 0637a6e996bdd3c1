"""The verifier gives the extension's sample, from the file that COPY writes."""

import csv
import io
import runpy
import struct
import subprocess
import sys
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from harness import ROOT, examples
from tickets import in_order, ticket

VERIFIER = ROOT / "bin/cascade_verify.py"
MAIN = runpy.run_path(str(VERIFIER))["main"]


def verify(tmp_path, data, *types, seed="2026", k=40):
    (tmp_path / "rows.csv").write_bytes(data)
    command = [sys.executable, "-I", VERIFIER, seed, str(k), tmp_path / "rows.csv", *types]
    result = subprocess.run(command, capture_output=True)
    if result.returncode != 0:
        assert result.stderr.startswith(b"cascade_verify: ")
        return result.stderr.decode()
    return [key for (key,) in csv.reader(io.StringIO(result.stdout.decode(), newline=""))]


def copied(db, query, header="false"):
    with db.connection.cursor().copy(
        f"COPY ({query}) TO STDOUT (FORMAT csv, HEADER {header})"
    ) as copy:
        return b"".join(map(bytes, copy))


@pytest.mark.parametrize(
    ("key_type", "key", "weight_type", "weight"),
    [
        ("smallint", "i - 100", "bigint", "9223372036854775807 - i"),
        ("bigint", "i * 1e16", "double precision", "10::float8 ^ (i - 310) / 3"),
        ("integer", "i", "real", "nullif(i % 7, 3) / 9.0"),
        ("numeric(9,2)", "(i - 20) / 4.0 * 10", "numeric", "i / 3.0"),
        ("char(9)", "'é ' || i", "integer", "i"),
        ("text", """repeat(E'",\\r\\n ', i % 3) || repeat('日', i % 19)""", "float8", "i"),
        ("varchar(40)", "i || ' '", "numeric(5,1)", "i / 7.0"),
        ("uuid", "md5(i::text)", "smallint", "1"),
        ("boolean", "i % 2", "float4", "i"),
    ],
)
def test_every_type(db, tmp_path, key_type, key, weight_type, weight):
    db.run(
        f"""CREATE TABLE t AS SELECT ({key})::{key_type} AS key, ({weight})::{weight_type} AS w
            FROM generate_series(1, 200) AS i;
            DELETE FROM t USING t AS earlier WHERE t.key = earlier.key AND t.ctid > earlier.ctid"""
    )
    text = "trim_scale(key)" if "numeric" in key_type else "key"
    expected = db.column(
        f"""SELECT {text}::text FROM unnest((SELECT weighted_sample_consistent(key, w, 40, 2026)
            FROM t)) key"""
    )
    for header in ("true", "false"):
        assert verify(tmp_path, copied(db, "TABLE t", header), key_type, weight_type) == expected


def test_a_float_counts_at_its_value_and_near_ties_are_ordered_truly(tmp_path):
    tie = ticket("b", 1, "2026", 99) / ticket("a", 1, "2026", 99)
    with localcontext(prec=80):
        for side in (-1, 1):
            weight = tie * (1 + Fraction(side, 10**70))
            data = f"a,1\nb,{Decimal(weight.numerator) / weight.denominator}\n".encode()
            assert verify(tmp_path, data, "text", "numeric") == ["a", "b"][::-side]
            assert (
                verify(tmp_path, data, "text", "float8")
                == ["a", "b"][:: 1 if float(tie) < tie else -1]
            )


@pytest.fixture
def run(tmp_path, capsys):
    """The keys and the warnings, without the cost of a process."""

    def run(data, key_type="bigint", weight_type="numeric", k=40):
        (tmp_path / "rows.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        MAIN("2026", str(k), str(tmp_path / "rows.csv"), key_type, weight_type)
        keys, warnings = capsys.readouterr()
        return keys.splitlines(), warnings

    return run


@pytest.mark.parametrize(("weight_type", "scale"), [("numeric", 0), ("real", 0), ("numeric", 400)])
def test_rows_that_nearly_tie_for_the_last_place_are_not_passed_over(run, weight_type, scale):
    # With these weights, all tickets agree to 29 digits, or to a real's 7.
    units = {key: ticket(key, 1, "2026") for key in map(str, range(30))}
    with localcontext(prec=30):
        written = {
            key: (Decimal(unit.numerator) / unit.denominator).scaleb(scale)
            for key, unit in units.items()
        }
    exact = {
        key: struct.unpack("f", struct.pack("f", w))[0] if weight_type == "real" else w
        for key, w in written.items()
    }
    data = "".join(f"{key},{w}\n" for key, w in written.items())
    assert run(data, "int", weight_type, k=3)[0] == in_order(exact, "2026")[:3]


@pytest.mark.parametrize("exponent", [-400, -323, -305, 0, 305, 400])
def test_weights_of_any_size(run, exponent):
    weights = {str(i): Decimal(1 + i % 9).scaleb(exponent) for i in range(100)}
    data = "".join(f"{key},{w}\n" for key, w in weights.items())
    assert run(data, k=5)[0] == in_order(weights, "2026")[:5]


FIVE = "id,w\n" + "".join(f"{i},{i}\n" for i in range(1, 6))
DRAWN = ["2", "4", "5", "3", "1"]
SEMICOLONS = FIVE.replace(",", ";")


@pytest.mark.parametrize(
    "data",
    [
        FIVE.replace("\n", "\r\n").encode("utf-8-sig"),
        FIVE.replace("\n", "\r"),
        FIVE.replace("id,w", "id,influence"),
        FIVE.replace("\n", ",\n") + ",,\n\n",
        FIVE.replace("2,2", '"2.0"," 2.00"').rstrip(),
        FIVE.encode("utf-16"),
        SEMICOLONS,
        SEMICOLONS.replace("id;w\n", ""),
        SEMICOLONS.replace("w", "w, in kg"),
        FIVE.replace(",", "\t").encode("utf-16"),
        "sep=;\r\n" + SEMICOLONS,
        "sep=,\n" + FIVE,
        '"sep=|"\n' + FIVE.replace(",", "|"),
        " \n" + FIVE.replace("3,3", "  \n3,3\n\t\n , "),
    ],
)
def test_a_spreadsheets_harmless_changes(run, data):
    assert run(data, "bigint", "integer") == (DRAWN, "")


@pytest.mark.parametrize(
    ("data", "key_type", "cause"),
    [
        (FIVE.replace("2,2", "2E+15,2"), "int", "line 3: '2E+15' is not a number"),
        (FIVE.replace("2,2", '2,"2,5"'), "int", "line 3: '2,5' .* decimal comma"),
        (FIVE.replace("2,2", "2,2,5"), "int", "line 3: 3 columns.* decimal comma"),
        ("sep=;\n" + SEMICOLONS.replace("2;2", "2;2,5"), "text", "line 4: '2,5' .* decimal comma"),
        (SEMICOLONS.replace("2;2", "2;2,5"), "text", "line 3: '2,5' .* decimal comma"),
        (FIVE.replace("2,2", "2;2"), "text", "line 3: expected a key and a weight"),
        ("Lee, A;1\nLee, B;2\n", "text", "line 2: .* sep="),
        ("", "int", "no row"),
        (FIVE.replace("2,2", ",2"), "int", "line 3: the key is NULL"),
        (FIVE.replace("2,2", "2,-2"), "int", "line 3: .* negative"),
        (FIVE.replace("2,2", "2,NaN"), "int", "line 3: 'NaN' is not a number"),
        (FIVE.replace("1,1", "1,n/a"), "int", "line 2: 'n/a' is not a number"),
        (FIVE.replace("2,2", '2",2'), "text", "line 3: a quote"),
        ('"a\nb",1\nc,x\n', "text", "line 3: 'x'"),
        (FIVE, "uuid", "line 2: '1' is not a uuid"),
        (FIVE.replace("3,3", "é,3").encode("cp1252"), "text", "line 4: .*Windows-1252"),
        (FIVE.replace("\n", ",x\n"), "int", "line 1: 3 columns"),
        ("w,name\n1,ann\n2,bob\n", "text", "line 2: .* swapped"),
        ("Draw\nann,1\n", "text", "line 1: .* title"),
        ("Draw, spring\n" + FIVE, "int", "line 2: .* delete the lines above"),
    ],
)
def test_and_its_harmful_ones(run, data, key_type, cause):
    with pytest.raises(ValueError, match=cause.replace("+", r"\+")):
        run(data, key_type)


def test_an_error_is_a_message_and_a_failure(tmp_path):
    assert "line 2: the weight -1 is negative" in verify(tmp_path, b"1,1\n2,-1\n", "int", "real")


@pytest.mark.parametrize(
    ("data", "weights", "doubt"),
    [
        ("a,1\nb,2\nTotal,3", {"a": 1, "b": 2, "Total": 3}, "not a total"),
        (" a,1", {" a": 1}, "spaces"),
        ("a,9\nb,3\na,10\na,1", {"a": 10, "b": 3}, "line 3: check that 'a' is meant to repeat"),
        ("a,1\nb\xa0c,2", {"a": 1, "b\xa0c": 2}, "line 2: check that the no-break space"),
        ("ann,n/a\nb,2", {"b": 2}, "line 1: check that 'ann', 'n/a' is the header"),
        ("17,five\nb,2", {"b": 2}, "line 1: check that '17', 'five' is the header"),
        ("Draw\n\nid,w\nb,2", {"b": 2}, "line 3: check that 'id', 'w' is the header"),
        ("Draw;\nid;w\nb;2", {"b": 2}, "line 2: check that 'id', 'w' is the header"),
        ("w,id\n1,2", {"1": 2}, "line 1: check that the columns are not swapped"),
        ("a;1,5\nb;2,5", {"a;1": 5, "b;2": 5}, "line 1: check that the comma is not a decimal"),
        ("a;2\nb;1.234", {"a": 2, "b": "1.234"}, "line 2: check that the point is not a thousands"),
        ("a\\\\b\t1", {"a\\\\b": 1}, "line 1: check that the file is CSV"),
    ],
)
def test_doubts_are_pointed_out(run, data, weights, doubt):
    keys, warnings = run(data, "text")
    assert keys == in_order(weights, "2026")
    assert doubt in warnings


@pytest.mark.parametrize(
    "name", ["decimal", "DECIMAL(9, 2)", "float", "float(24)", "float (25)", "bigserial", "serial"]
)
def test_other_names_of_types(db, run, name):
    db.run(f"CREATE TABLE t (w {name})")
    true_name = db.value("SELECT pg_typeof((NULL::t).w)::text")
    data = FIVE if "serial" in name else "1,1e-50\n2,1e-400\n3,1\n"
    key_type = "int" if "float" in name else name
    assert run(data, key_type, name) == run(data, "int", true_name)


def test_the_documented_audit(db, server, tmp_path):
    db.run(examples(ROOT / "README.md")[0].replace("CREATE EXTENSION cascade_sample;", ""))
    (script,) = examples(ROOT / "docs/consistent-samples.md", "sh")
    script = script.replace("psql", f"psql -X '{server.dsn(db.database)}'")
    script = script.replace("cascade_verify.py", f"{sys.executable} {VERIFIER}")
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)
    assert len((tmp_path / "sample.txt").read_text().split()) == 50
