"""The verifier gives the extension's sample, from the file that COPY writes."""

import csv
import io
import subprocess
import sys
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from harness import ROOT, examples
from tickets import ticket

VERIFIER = ROOT / "bin/cascade_verify.py"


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
        ("integer", "i % 50", "real", "nullif(i % 7, 3) / 9.0"),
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
            FROM generate_series(1, 200) AS i"""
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


FIVE = "id,w\n" + "".join(f"{i},{i}\n" for i in range(1, 6))


@pytest.mark.parametrize(
    "data",
    [
        FIVE.replace("\n", "\r\n").encode("utf-8-sig"),
        FIVE.encode("utf-16"),
        FIVE.replace("id,w", "id,influence").encode(),
        (FIVE.replace("\n", ",\n") + ",,\n\n").encode(),
        FIVE.replace("2,2", '"2.0"," 2.00"').rstrip().encode(),
    ],
)
def test_a_spreadsheets_harmless_changes(tmp_path, data):
    assert verify(tmp_path, data, "bigint", "integer") == ["2", "4", "5", "3", "1"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (FIVE.replace(",", ";").encode(), "separated by a comma"),
        (FIVE.replace("2,2", "2E+15,2").encode(), "line 3: '2E+15' is not a number"),
        (FIVE.replace("2,2", '2,"2,5"').encode(), "line 3: '2,5' is not a number"),
        (b"", "no row"),
        (FIVE.replace("2,2", ",2").encode(), "line 3: the key is NULL"),
        (FIVE.replace("2,2", "2,-2").encode(), "negative"),
        (FIVE.replace("2,2", "2,NaN").encode(), "'NaN' is not a number"),
        (FIVE.replace("id", "clé").encode("cp1252"), "utf-8"),
    ],
)
def test_and_its_harmful_ones(tmp_path, data, cause):
    assert cause in verify(tmp_path, data, "bigint", "numeric")


@pytest.mark.parametrize(("more", "doubt"), [("Total,15", "not a total"), (" a,1", "spaces")])
def test_doubtful_text_keys_are_pointed_out(tmp_path, more, doubt):
    (tmp_path / "rows.csv").write_text(FIVE + more)
    command = [sys.executable, VERIFIER, "1", "1", tmp_path / "rows.csv", "text", "int"]
    assert doubt in subprocess.run(command, capture_output=True, text=True, check=True).stderr


def test_the_documented_audit(db, server, tmp_path):
    db.run(examples(ROOT / "README.md")[0].replace("CREATE EXTENSION cascade_sample;", ""))
    (script,) = examples(ROOT / "docs/consistent-samples.md", "sh")
    script = script.replace("psql", f"psql -X '{server.dsn(db.database)}'")
    script = script.replace("cascade_verify.py", f"{sys.executable} {VERIFIER}")
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, check=True)
    assert len((tmp_path / "sample.txt").read_text().split()) == 50
