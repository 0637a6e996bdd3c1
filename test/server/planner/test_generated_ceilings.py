"""PostgreSQL's value of a generated formula lies within our interval for it.

No query shows an interval. But `CASE WHEN f = v THEN f * 0 + 1 ELSE 0 END` has a ceiling of zero if
the interval of f lacks v, and probes then never find the row at which f is v.
"""

import os
import random
import time
from collections import Counter
from datetime import datetime, timedelta
from itertools import count, takewhile

import pytest

QUICK_RUN = 60
ROWS = 5
FORMULAS_OF_A_TABLE = 10

INTEGERS = ["int2", "int4", "int8"]
NUMBERS = [*INTEGERS, "float4", "float8", "numeric"]
TIMES = ["date", "timestamp", "timestamptz"]

SPECIAL = "NaN Infinity -Infinity"
EXTREMES = {
    "int2": "0 1 -1 32767 -32768",
    "int4": "0 1 -1 16777217 2147483647 -2147483648",
    "int8": "0 -1 9007199254740993 -9007199254740995 9223372036854775807 -9223372036854775808",
    "float4": f"0 -0 1 1e-45 -4e-45 1.1754944e-38 0.99999994 1.0000049 3.4028235e38 {SPECIAL}",
    "float8": "0 -0 1 5e-324 -1.5e-323 2.2250738585072014e-308 1e-160 0.9999999999999999"
    f" 1.0000000000000049 709.7 -744.5 1e154 1.7976931348623157e308 {SPECIAL}",
    "numeric": "0 1 0.5 -2.5 6e-9 7e-17 6e-1001 -7e-600 1e400 0.99999999999999999999999"
    f" 1.00000000000000000000001 9007199254740993 9999.99995 {SPECIAL}",
    "date": "0001-01-01 1970-01-01 2000-01-01 294276-12-31 5874897-12-31 infinity -infinity",
    "timestamp": "0001-01-01 1969-12-31T23:59:59.999999 2000-01-01 2024-03-10T02:30"
    " 294276-12-20T23:59:59.999999 infinity -infinity",
}
EXTREMES["timestamptz"] = EXTREMES["timestamp"]
ZONES = ["UTC", "America/New_York", "Pacific/Kiritimati", "FAR+167", "FAR-167"]
DURATIONS = ["1 hour", "-3 days", "361 days", "1 year", "-1 year 362 days", "1 day -23:59:59.9"]

VALUES_OF = """
CREATE FUNCTION values_of(formula text) RETURNS TABLE (point int, type text, value text)
LANGUAGE plpgsql AS $$
BEGIN
  FOR point IN SELECT id FROM points LOOP
    BEGIN
      EXECUTE format('SELECT pg_typeof(f), f FROM (SELECT %s FROM points WHERE id = %s) AS s(f)',
                     formula, point) INTO type, value;
      RETURN NEXT;
    EXCEPTION WHEN data_exception OR feature_not_supported THEN
    END;
  END LOOP;
END $$"""


def seed_and_numbers():
    seconds, _, seed = os.environ.get("CASCADE_SAMPLE_GENERATE", "").partition(":")
    if not seconds:
        return "0", range(QUICK_RUN)
    end = time.monotonic() + float(seconds)
    return seed or "0", takewhile(lambda n: n < QUICK_RUN or time.monotonic() < end, count())


def literal(value, sql_type):
    return f"NULL::{sql_type}" if value is None else f"'{value}'::{sql_type}"


class Formulas:
    """Over a table that has a column of each type, named for it."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.wildness = self.pick([0, 0.1, 0.1, 0.5])

    def value(self, sql_type):
        if self.random.random() < self.wildness:
            return self.pick(EXTREMES[sql_type].split())
        if sql_type in TIMES:
            span = timedelta(days=self.pick([1, 30, 30000]))
            return (datetime(2024, 3, 10) + span * self.random.uniform(-1, 1)).isoformat()
        sign = self.pick([1] * 7 + [-1])
        if sql_type in INTEGERS:
            return sign * self.random.randint(1, self.pick([4, 4, 30, 30000]))
        size = self.random.uniform(0.1, 1) * 10 ** self.pick([-6, -1, 0, 0, 1, 1, 2])
        return f"{sign * size:.{self.pick([1, 3, 17])}g}"

    def constant(self, sql_type):
        return literal(None if self.random.random() < 0.03 else self.value(sql_type), sql_type)

    def create_table(self, db):
        """Returns the conditions, which every row meets."""
        columns, rows, commands, conditions = [], [], [], ["true"]
        for sql_type in NUMBERS + TIMES:
            name = f"c_{sql_type}"
            source = self.pick(["check", "where", "index", "index"])
            values = [self.value(sql_type) for _ in range(self.pick([1, 2, 3]))]
            values += [None] * (source != "where" and self.random.random() < 0.3)
            listed = ", ".join(literal(value, sql_type) for value in values)
            limits = f"{name} BETWEEN least({listed}) AND greatest({listed})"
            columns.append(f"{name} {sql_type}" + f" CHECK ({limits})" * (source == "check"))
            rows.append([literal(self.pick(values), sql_type) for _ in range(ROWS)])
            if source == "where":
                conditions.append(limits)
            elif source == "index":
                order = self.pick(["", "DESC", "NULLS FIRST", "DESC NULLS LAST"])
                later = self.pick(NUMBERS + TIMES)
                commands.append(f"CREATE INDEX ON points ({name} {order}, c_{later})")
        tuples = [f"({n}, {', '.join(row)})" for n, row in enumerate(zip(*rows, strict=True))]
        self.schema = f"""
            SET TIME ZONE '{self.pick(ZONES)}'; DROP TABLE IF EXISTS points;
            CREATE TEMP TABLE points (id int, {", ".join(columns)}); {"; ".join(commands)};
            INSERT INTO points VALUES {", ".join(tuples)}"""
        db.run(self.schema)
        return " AND ".join(conditions)

    def time(self, sql_type):
        other = self.pick(TIMES)
        forms = [f"c_{sql_type}"] * 4 + [self.constant(sql_type)]
        forms.append(f"{self.pick(['least', 'greatest', 'coalesce'])}({forms[0]}, {forms[-1]})")
        if sql_type == "date":
            forms.append(f"(c_date {self.pick('+-')} {self.number('int4', 0)})")
        else:
            forms.append(f"c_{other}::{sql_type}")
        return self.pick(forms)

    def epoch(self):
        sql_type = self.pick(TIMES)
        source = self.time(sql_type)
        if sql_type != "date" and self.random.random() < 0.7:
            source = f"({source} - {self.time(sql_type)})"
            if self.random.random() < 0.3:
                function = self.pick(["least", "greatest", "coalesce"])
                source = f"{function}({source}, interval '{self.pick(DURATIONS)}')"
        return source

    def choice(self, sql_type, depth):
        tested = self.number(sql_type, min(depth, self.pick([0, 1])))
        other = self.number(sql_type, depth)
        limit = self.constant(sql_type)
        sides = self.pick([(tested, limit), (limit, tested)])
        condition = f" {self.pick(['<', '<=', '=', '>=', '>', '<>'])} ".join(sides)
        condition += self.pick(["", "", " AND id > 1", " OR id > 2"])
        return self.pick(
            [
                f"CASE WHEN {condition} THEN {tested} ELSE {other} END",
                f"CASE WHEN {condition} THEN {other} ELSE {tested} END",
                f"CASE WHEN {condition} THEN {tested} END",
                f"CASE {tested} WHEN {limit} THEN {other} ELSE {tested} END",
            ]
        )

    def number(self, sql_type, depth):
        if depth == 0:
            return f"c_{sql_type}" if self.random.random() < 0.8 else self.constant(sql_type)

        def operand(of_type=sql_type):
            return self.number(of_type, self.random.randrange(depth))

        def call(names, *arguments):
            return f"{self.pick(names.split())}({', '.join(arguments)})"

        family = INTEGERS[: INTEGERS.index(sql_type) + 1] if sql_type in INTEGERS else [sql_type]
        family += ["float4"] * (sql_type == "float8")
        forms = [
            lambda: f"({operand()} {self.pick('+-*/')} {operand(self.pick(family))})",
            lambda: f"({operand(self.pick(family))} {self.pick('+-*/')} {operand()})",
            lambda: f"({operand(self.pick(NUMBERS))})::{sql_type}",
            lambda: f"({call('- + @ abs', operand())})",
            lambda: call("least greatest coalesce nullif", operand(), operand()),
            lambda: self.choice(sql_type, depth - 1),
        ]
        if sql_type == "int4":
            forms.append(lambda: f"({self.time('date')} - {self.time('date')})")
            forms.append(lambda: f"({operand()} > 2)::int4")
        if sql_type in ("float8", "numeric"):
            # A large power of a numeric takes long.
            exponents = [literal(self.pick([0, 1, 2, 3, -1, -2, 9, 0.5, -1.8]), sql_type)] * 2
            exponents.append(f"least(20, greatest(-20, {operand()}))")
            forms += [
                lambda: call("sqrt exp ln log log10", operand()),
                lambda: call("round trunc floor ceil ceiling", operand()),
                lambda: call("power pow", operand(), self.pick(exponents)),
                lambda: f"({operand()} ^ {self.pick(exponents)})",
            ]
        if sql_type == "float8":
            forms.append(lambda: f"({call('cbrt |/ ||/', operand())})")
            forms.append(lambda: f"({operand()} ^ {operand()})")
            forms.append(lambda: f"date_part('epoch', {self.epoch()})")
        if sql_type == "numeric":
            forms += [
                lambda: call("log", operand(), operand()),
                lambda: call("round trunc", operand(), str(self.pick([-2, 0, 1, 8, 1000]))),
                lambda: f"({operand()})::numeric(30, {self.pick([0, 2, 16])})",
                lambda: f"exp_weight(least(900, greatest(-900, {operand('float8')})))",
                lambda: f"extract(epoch FROM {self.epoch()})",
            ]
        return self.pick(forms)()

    def formula(self):
        sql_type = self.pick([*NUMBERS, "float8", "float8", "numeric", "numeric"])
        formula = self.number(sql_type, self.pick([1, 1, 2, 2, 3, 4]))
        return formula if "c_" in formula else self.formula()


def witness(formula, sql_type, value):
    """A weight that is 1 at this value, and has a ceiling of 0 if the interval lacks it."""
    if value is None:
        return f"coalesce({formula} * 0, 1)"
    if value == "NaN":
        return f"least(1, coalesce(exp(-abs({formula})) * 0, 0))"
    one = f"1 + exp(-abs({formula}))" if "Infinity" in value else f"{formula} * 0 + 1"
    return f"CASE WHEN {formula} = {literal(value, sql_type)} THEN {one} ELSE 0 END"


def probes_of(db, weight, where):
    """The scan's node, if it probed to the end."""
    node = db.scan(f"SELECT weighted_choice(id, {weight}) FROM points WHERE {where}")
    return node if node.get("Method") == "probe" and not node["Gave Up"] else None


def is_missed(db, weight, where):
    """Probes that have drawn nothing are followed by a sweep, in search of rows of no weight."""
    node = probes_of(db, weight, where)
    return node is not None and node["Batches"] > 0


def is_finite(db, formula, where):
    node = probes_of(db, f"{formula} * 0", f"id < 0 AND {where}")
    return node is not None and node["Rows Fetched"] == 0


def test_each_value_is_in_its_interval(db):
    db.run(f"{VALUES_OF}; SET cascade_sample.scan = probe")
    seed, numbers = seed_and_numbers()
    seen = Counter()
    for number in numbers:
        formulas = Formulas(f"{seed}:{number}")
        conditions = formulas.create_table(db)
        for formula in [formulas.formula() for _ in range(FORMULAS_OF_A_TABLE)]:
            rows = db.rows("SELECT * FROM values_of(%s)", formula)
            if not rows:
                continue
            seen["formulas"] += 1
            seen["finite"] += is_finite(db, formula, conditions)
            for point, sql_type, value in {row[2]: row for row in rows}.values():
                seen[value if value in (None, "NaN", "Infinity") else "numbers"] += 1
                weight = witness(formula, sql_type, value)
                assert not is_missed(db, weight, f"id = {point} AND {conditions}"), (
                    f"{seed}:{number}: {formula} is {value} at {point}"
                    f" where {conditions}, after {formulas.schema}"
                )
    assert seen["finite"] > 0.7 * seen["formulas"], seen
    assert all(seen[kind] for kind in (None, "NaN", "Infinity")), seen


# Each of these rounds by a rule of its own, which shows only at a few values.
CASTS = [f"x::{sql_type}" for sql_type in ("int8", "float4", "float8", "numeric")]
FUNCTIONS = ["x * x", "x * 0.3", "x / 3", "x + 1", "sqrt(x)", "exp(x)", "ln(x)", "x ^ 2", "x ^ -3"]
EPOCHS = ["extract(epoch FROM x)", "date_part('epoch', x)", "extract(epoch FROM x::timestamptz)"]
DIFFERENCES = [
    f"{epoch} x - '{time}')"
    for epoch in ("extract(epoch FROM", "date_part('epoch',")
    for time in ("2000-01-01 00:00:00.000001", "4000-01-01 BC")
]
ROUNDINGS = {
    "int8": [*CASTS, "x / 2", "x / -7", "x - 1", "nullif(x, 0)"],
    "float4": [*CASTS, "x * x", "x * 0.3::float4", "x / 3::float4", "x + 1::float4"],
    "float8": [*CASTS, *FUNCTIONS, "cbrt(x)", "log(x)", "round(x)", "exp_weight(x)"],
    "numeric": [*CASTS, *FUNCTIONS, "x / 7", "round(x)", "round(x, 8)", "x::numeric(9, 4)"],
    "date": [*EPOCHS, "x - '1999-12-31'"],
    "timestamp": [*EPOCHS, *DIFFERENCES],
}


@pytest.mark.parametrize("sql_type", ROUNDINGS)
def test_each_rounding_at_each_extreme(db, sql_type):
    points = [literal(value, sql_type) for value in EXTREMES[sql_type].split()]
    db.run(
        f"""{VALUES_OF}; SET cascade_sample.scan = probe; SET TIME ZONE 'FAR+167';
            CREATE TABLE points (id, x) AS VALUES
              {", ".join(f"({n}, {x})" for n, x in enumerate(points))}"""
    )
    for formula in (f"({text})" for text in ROUNDINGS[sql_type]):
        rows = db.rows("SELECT * FROM values_of(%s)", formula)
        assert any(is_finite(db, formula, f"x = {points[point]}") for point, *_ in rows), formula
        for point, result_type, value in rows:
            weight = witness(formula, result_type, value)
            where = f"id = {point} AND x = {points[point]}"
            assert not is_missed(db, weight, where), f"{formula} is {value} where {where}"


def test_a_value_outside_the_interval_would_be_noticed(db):
    db.run(
        """CREATE TABLE points (id int, x float8 CHECK (x BETWEEN 1 AND 2));
           INSERT INTO points VALUES (1, 2); SET cascade_sample.scan = probe"""
    )
    formula = "coalesce(x * 3, 4)"
    assert not is_missed(db, witness(formula, "float8", "6"), "true")
    for value in ("6.000000000000001", "2.9999999999999996", "Infinity", "NaN", None):
        weight = witness(formula, "float8", value)
        assert is_missed(db, weight, "true")
        assert probes_of(db, weight, "true")["Rows Fetched"] == 0
