#!/usr/bin/env python3
"""Recomputes weighted_sample_consistent(key, weight, K, SEED), with no database.

    cascade_verify.py SEED K FILE KEY_TYPE WEIGHT_TYPE

FILE is a key and a weight on each line, as COPY (FORMAT csv) writes them in UTF-8, with or without
HEADER. A header's second name must not be a number. The keys are printed one a line, as the text
that is hashed, with the lowest ticket first.
"""

import heapq
import math
import re
import sys
from collections.abc import Iterator
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import cmp_to_key
from hashlib import sha256
from pathlib import Path
from unicodedata import normalize
from uuid import UUID

INTEGERS = ("smallint", "integer", "bigint", "int", "int2", "int4", "int8")
# Bits of precision, and the exponent of the lowest bit.
FLOATS = dict.fromkeys(("real", "float4"), (24, -149))
FLOATS |= dict.fromkeys(("double precision", "float8"), (53, -1074))
TEXTS = ("text", "varchar", "character varying", "char", "character", "bpchar")
BOOLEANS = {"t": "true", "true": "true", "f": "false", "false": "false"}
COLUMN_NAME = re.compile(r"\s*(?!(nan|inf|infinity)$)[^\W\d]|\?", re.IGNORECASE)
FIELD = re.compile(r'(?:"((?:[^"]|"")*)"|([^",\r\n]*))(,|\r\n|\n|\r|\Z)')
EXACT = Context(prec=200_000, Emin=MIN_EMIN, Emax=MAX_EMAX)

Item = tuple[float, int, Fraction, str]  # roughly ln(ticket), then H, the weight and the key


def number(text: str, pattern: str = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,6})?") -> Decimal:
    if not re.fullmatch(pattern, text.strip(), re.ASCII):
        raise ValueError(f"{text!r} is not a number of its column's type, as COPY writes one")
    return Decimal(text.strip())


def key_text(text: str, sql_type: str) -> str:
    """What is hashed. An exponent in a key is a sign that a spreadsheet has rounded it."""
    if sql_type in TEXTS:
        return text.rstrip(" ") if sql_type in TEXTS[3:] else text
    if sql_type == "uuid":
        return str(UUID(text.strip()))
    if sql_type in ("boolean", "bool"):
        if text.strip().lower() not in BOOLEANS:
            raise ValueError(f"{text!r} is not a boolean")
        return BOOLEANS[text.strip().lower()]
    if sql_type == "numeric" and text in ("NaN", "Infinity", "-Infinity"):
        return text
    value = number(text, r"-?\d+(\.0*)?" if sql_type in INTEGERS else r"-?\d+(\.\d*)?")
    return f"{EXACT.normalize(value):f}" if value else "0"


def weight_of(text: str, sql_type: str) -> Fraction:
    """A float is printed with few digits, and its value is the float nearest to them."""
    value = Fraction(number(text, r"\d+(\.0*)?") if sql_type in INTEGERS else number(text))
    if value < 0:
        raise ValueError(f"the weight {text} is negative")
    if sql_type not in FLOATS or value == 0:
        return value
    precision, lowest = FLOATS[sql_type]
    top = value.numerator.bit_length() - value.denominator.bit_length()
    top += value >= Fraction(2) ** top
    unit = Fraction(2) ** max(top - precision, lowest)
    return round(value / unit) * unit


def records(text: str) -> Iterator[tuple[int, list[str | None]]]:
    """Lines and their fields. NULL is an empty field with no quotes, which csv cannot tell."""
    at, line = 0, 1
    while at < len(text):
        start, end = at, ","
        fields: list[str | None] = []
        while end == ",":
            if not (match := FIELD.match(text, at)):
                raise ValueError(f"line {line}: a quote is out of place, or commas do not separate")
            quoted, bare, end = match.groups()
            fields.append(quoted.replace('""', '"') if quoted is not None else bare or None)
            at = match.end()
        yield line, fields
        line += text.count("\n", start, at) or 1


def read(data: bytes, key_type: str, weight_type: str) -> dict[str, Fraction]:
    weights: dict[str, Fraction] = {}
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    for line, fields in records(data.decode(encoding)):
        try:
            if not any(fields):
                continue
            if len(fields) < 2 or any(fields[2:]):
                raise ValueError("expected a key and a weight, separated by a comma")
            key, text = fields[:2]
            is_header = line == 1 and COLUMN_NAME.match(text or "")
            if is_header or text is None or not (weight := weight_of(text, weight_type)):
                continue
            if key is None:
                raise ValueError("the key is NULL, or an empty string that has lost its quotes")
            key = key_text(key, key_type)
            weights[key] = max(weight, weights.get(key, weight))
        except ValueError as error:
            raise ValueError(f"line {line}: {error}") from None
    return weights


def doubts(weights: dict[str, Fraction]) -> Iterator[str]:
    """Valid data that may be a spreadsheet's doing."""
    *others, last = weights
    if len(others) > 1 and abs(sum(weights.values()) / weights[last] - 2) < 1e-9:
        yield f"{last!r} is a row and not a total"
    for key in weights:
        if key != normalize("NFC", key.strip()):
            yield f"the spaces and accents of {key!r} are as in the table"
            break


def item(seed: str, key: str, weight: Fraction) -> Item:
    prefix = sha256(seed.encode()).hexdigest()
    h = int.from_bytes(sha256((prefix + key).encode()).digest(), "big")
    u, rest = (2 * h + 1) / 2**257, (2**257 - 2 * h - 1) / 2**257
    rough = math.log(-math.log1p(-u) if u < 0.5 else -math.log(rest))
    return rough - math.log(weight.numerator) + math.log(weight.denominator), h, weight, key


def compare(a: Item, b: Item) -> int:
    """Floats decide only when they are far apart. Decimal's ln is correctly rounded."""
    if abs(a[0] - b[0]) > 1e-6:
        return -1 if a[0] < b[0] else 1
    digits = 30
    while a[1:3] != b[1:3]:
        x, y = (
            -Fraction(Context(prec=digits).ln(EXACT.divide(2**257 - 2 * h - 1, 2**257))) / weight
            for _, h, weight, _ in (a, b)
        )
        if abs(x - y) * 10 ** (digits - 2) > x + y:
            return -1 if x < y else 1
        digits *= 2
    return 0


def main(seed: str, k: str, file: str, *types: str) -> None:
    key_type, weight_type = (re.sub(r"\(.*\)", "", name.lower()).strip() for name in types)
    if key_type not in (*INTEGERS, *TEXTS, "numeric", "uuid", "boolean", "bool"):
        raise ValueError(f"a key cannot be of type {key_type}")
    if weight_type not in (*INTEGERS, *FLOATS, "numeric"):
        raise ValueError(f"a weight cannot be of type {weight_type}")
    weights = read(Path(file).read_bytes(), key_type, weight_type)
    if not weights:
        raise ValueError("no row has a positive weight")
    for doubt in doubts(weights):
        print(f"cascade_verify: check that {doubt}", file=sys.stderr)
    items = (item(seed, key, weight) for key, weight in weights.items())
    for *_, key in heapq.nsmallest(int(number(k, r"\d+")), items, key=cmp_to_key(compare)):
        line = key if re.fullmatch(r'[^",\r\n]+', key) else '"' + key.replace('"', '""') + '"'
        sys.stdout.buffer.write(f"{line}\n".encode())


if __name__ == "__main__":
    try:
        main(*sys.argv[1:]) if len(sys.argv) == 6 else sys.exit(__doc__)
    except (OSError, ValueError) as error:
        sys.exit(f"cascade_verify: {error}")
