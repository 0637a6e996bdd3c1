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
        assert result.stderr.startswith(b"cascade_verify: ") and not result.stdout
        return result.stderr.decode()
    assert not result.stderr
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
    flags = ["--verbatim"] * (key_type in ("text", "varchar(40)"))  # these keys end in spaces
    for header in ("true", "false"):
        data = copied(db, "TABLE t", header)
        assert verify(tmp_path, data, key_type, weight_type, *flags) == expected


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
    """The keys, without the cost of a process."""

    def run(data, key_type="bigint", weight_type="numeric", k=40, flags=""):
        (tmp_path / "rows.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        MAIN("2026", str(k), str(tmp_path / "rows.csv"), key_type, weight_type, *flags.split())
        keys, warnings = capsys.readouterr()
        assert not warnings
        return keys.splitlines()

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
    assert run(data, "int", weight_type, k=3) == in_order(exact, "2026")[:3]


@pytest.mark.parametrize("exponent", [-400, -323, -305, 0, 305, 400])
def test_weights_of_any_size(run, exponent):
    weights = {str(i): Decimal(1 + i % 9).scaleb(exponent) for i in range(100)}
    data = "".join(f"{key},{w}\n" for key, w in weights.items())
    assert run(data, k=5) == in_order(weights, "2026")[:5]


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
        "Spring draw\n\n" + FIVE,
        "Spring draw,\n,\n" + FIVE,
        "Draw, spring\n" + SEMICOLONS,
        FIVE.replace("id,w", 'invoice,"amount\nin EUR"'),
        SEMICOLONS,
        SEMICOLONS.replace("id;w\n", ""),
        SEMICOLONS.replace("w", "w, in kg"),
        FIVE.replace(",", "\t"),
        "sep=;\r\n" + SEMICOLONS,
        "sep=,\n" + FIVE,
        '"sep=|"\n' + FIVE.replace(",", "|"),
        " \n" + FIVE.replace("3,3", "  \n3,3\n\t\n , "),
    ],
)
def test_a_spreadsheets_harmless_changes(run, data):
    assert run(data, "bigint", "integer") == DRAWN


@pytest.mark.parametrize(
    ("data", "key_type", "cause"),
    [
        (FIVE.replace("2,2", "2E+15,2"), "int", "line 3: the key .* rounded"),
        (FIVE.replace("2,2", "2,2.5"), "int", "line 3: '2.5' is not an integer"),
        (FIVE.replace("2,2", "2,2,5"), "int", "line 3: .* is not two columns"),
        (FIVE.replace("2,2", "2;2"), "text", "line 3: .* is not two columns"),
        (FIVE.replace("\n", ",x\n"), "int", "line 2: .* is not two columns"),
        (FIVE.replace("2,2", ",2"), "text", "line 3: the key is NULL"),
        (FIVE.replace("2,2", "2,-2"), "int", "line 3: .* negative"),
        (FIVE.replace("2,2", "2,NaN"), "int", "line 3: 'NaN' is not a number"),
        (FIVE.replace("1,1", "1,n/a"), "int", "line 2: 'n/a' is not a number"),
        (FIVE.replace("2,2", '"2,2'), "text", "line 3: a quote"),
        ('"a\nb",1\nc,x\n', "text", "line 3: 'x'"),
        (FIVE, "uuid", "line 2: '1' is not a uuid"),
        ("17,five\n18,2", "int", "line 1: 'five' is not a number"),
        ("ann,EUR 100\nbob,2", "text", "line 1: 'EUR 100' is not a number"),
        ('id,w\n12345," £1,250.00 "', "int", "line 2: .* remove any currency sign.* separator"),
        ("", "int", "has no rows"),
        ("id,w\n", "int", "has no rows"),
        ("name;weight\n\n", "text", "has no rows"),
        ("id,w\n1,0\n2,\n", "int", "no row has a positive weight"),
    ],
)
def test_and_its_harmful_ones(run, data, key_type, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        run(data, key_type, "bigint")
    assert "swapped" not in str(refusal.value)


def test_an_error_is_a_message_and_a_failure(tmp_path):
    assert "line 2: the weight -1 is negative" in verify(tmp_path, b"1,1\n2,-1\n", "int", "real")
    assert "unknown encoding" in verify(tmp_path, b"1,1\n", "int", "int", "--encoding", "none")


AB = {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("data", "cause", "flags", "weights"),
    [
        ("a,1\nb,2\nSumme,3\n\n", "line 3: .* total", "--totals yes", AB),
        ("a,1\nb,2\nTotal,7", "line 3: .* total", "--totals yes", AB),
        ("a,1\nb,2\n,3", "line 3: .* total", "--totals yes", AB),
        ("a,1\nb,2\nc,3.001", "line 3: .* total", "--totals no", AB | {"c": "3.001"}),
        ("a,1\nb,1\nb,1\nd,9", "line 3: .* repeated", "--repeats sum", AB | {"d": 9}),
        ("b,2\na,1\nb,1", "line 3: .* repeated", "--repeats largest", AB),
        ("w,id\n1,7\n2,8", "line 1: .* swapped", "--weight-first", {"7": 1, "8": 2}),
        ("w,id\n7,1\n8,2", "line 1: .* swapped", "--skip 1", {"7": 1, "8": 2}),
        ("ann;1,5", "line 1: .* separate", "--separator ; --decimal ,", {"ann": "1.5"}),
        ("ann;1,5", "line 1: .* separate", "--separator ,", {"ann;1": 5}),
        ("a;1\nb;2,0", "line 2: .* decimal mark", "--decimal ,", AB),
        ('a,"1,200.5"', "line 1: .* decimal mark", "--decimal .", {"a": "1200.5"}),
        ("ann;1.200\nb;9", "line 1: .* decimal mark", "--decimal .", {"ann": "1.2", "b": 9}),
        ("ann;1.200\nb;9", "line 1: .* decimal mark", "--decimal ,", {"ann": 1200, "b": 9}),
        ("ann,abc\na,1\nb,2", "line 1: 'abc' is not a number", "--skip 1", AB),
        ("Draw\na,1\nb,2", "line 1: .* title", "--skip 1", AB),
        (
            "a,1\né,2".encode("cp1252"),
            "line 2: .* not utf-8",
            "--encoding cp1252",
            {"a": 1, "é": 2},
        ),
        ("a\t1\nb\t2".encode("utf-16"), "line 1: .* not utf-8", "--encoding utf-16", AB),
        (" a,1", "line 1: .* spaces", "--verbatim", {" a": 1}),
        ("b\xa0c,2", "line 1: .* spaces", "--verbatim", {"b\xa0c": 2}),
        ("a\x1b[0m,1", "line 1: .* escapes", "--verbatim", {"a\x1b[0m": 1}),
        ("e\u0301,2", "line 1: .* accents", "--verbatim", {"e\u0301": 2}),
        ("a\\\\b\t1", "line 1: .* escapes", "--verbatim", {"a\\\\b": 1}),
    ],
)
def test_what_is_ambiguous_is_refused_until_a_flag_settles_it(run, data, cause, flags, weights):
    with pytest.raises(ValueError, match=cause) as refusal:
        run(data, "text")
    assert flags.split()[0] in str(refusal.value)
    assert run(data, "text", flags=flags) == in_order(weights, "2026")


@pytest.mark.parametrize(
    ("data", "flags", "cause"),
    [
        ("1;1.5", "--decimal ,", "line 1: '1.5' has an unclear"),
        ('1,"1,5"', "--decimal .", "line 1: '1,5' has an unclear"),
        ("1,1\n1.0,2", "--totals no", "line 2: the key '1' is repeated"),
        (FIVE + "Total,15", "", "line 7: .* --totals yes"),
    ],
)
def test_a_flag_does_not_excuse_other_doubts(run, data, flags, cause):
    with pytest.raises(ValueError, match=cause):
        run(data, "int", "float8", flags=flags)


@pytest.mark.parametrize("flags", ["--repeats sum", "--skip -1", "--separator x"])
def test_flags_that_make_no_sense(run, flags):
    with pytest.raises(SystemExit, match="2"):
        run(FIVE, "int", "float8", flags=flags)


@pytest.mark.parametrize("k", [0, 1, 5, 10**30])
def test_any_k(run, k):
    assert run(FIVE, k=k) == DRAWN[:k]


def test_an_integer_weight_may_have_an_exponent(run):
    weights = {str(i): 10 if i % 2 else 3 for i in range(20)}
    data = "".join(f"{key},{'1.0E+01' if w == 10 else w}\n" for key, w in weights.items())
    assert run(data, "int", "int") == in_order(weights, "2026")


def test_keys_may_hold_other_separators_and_be_long(run):
    weights = {"Lee, A": 1, "x" * 200_000: 5}
    keys = run("".join(f"{key};{w}\n" for key, w in weights.items()), "text")
    assert [key.strip('"') for key in keys] == in_order(weights, "2026")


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
