#!/usr/bin/env python3
"""Recomputes weighted_sample_consistent(key, weight, K, SEED), with no database.

    cascade_verify.py SEED K FILE KEY_TYPE WEIGHT_TYPE

FILE is a key and a weight on each line, as COPY (FORMAT csv) writes them in UTF-8, with or without
HEADER. A header's second name must not be a number. Semicolons or tabs may replace the commas. The
keys are printed one a line, as the text that is hashed, with the lowest ticket first.
"""

import heapq
import io
import math
import re
import sys
from collections.abc import Iterator, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import cmp_to_key
from hashlib import sha256
from itertools import chain, islice
from pathlib import Path
from unicodedata import normalize
from uuid import UUID

INTEGERS = {"smallint", "integer", "bigint", "int", "int2", "int4", "int8"}
INTEGERS |= {"smallserial", "serial", "bigserial", "serial2", "serial4", "serial8"}
# Bits of precision, and the exponent of the lowest bit.
FLOATS = dict.fromkeys(("real", "float4"), (24, -149))
FLOATS |= dict.fromkeys(("double precision", "float8"), (53, -1074))
TEXTS = ("text", "varchar", "character varying", "char", "character", "bpchar")
BOOLEANS = {"t": "true", "true": "true", "f": "false", "false": "false"}
EXACT = Context(prec=200_000, Emin=MIN_EMIN, Emax=MAX_EMAX)
MARGIN = 1e-6  # far more than a rough logarithm's error, or a real's rounding of 2^-24

WHOLE = re.compile(r"\d+(?:\.0*)?", re.ASCII)
NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,6})?", re.ASCII)
WHOLE_KEY = re.compile(r"-?\d+(?:\.0*)?", re.ASCII)
NUMERIC_KEY = re.compile(r"-?\d+(?:\.\d*)?", re.ASCII)
# Nearly all keys and weights are spelt so, and need no further look.
PLAIN_WHOLE = re.compile(r"[1-9][0-9]*")
PLAIN_WEIGHT = re.compile(
    r"[1-9][0-9]*(?:\.[0-9]*|)|0\.0{0,9}[1-9][0-9]*|[1-9]\.[0-9]+e[-+][012][0-9]"
)
PLAIN_KEYS = dict.fromkeys(INTEGERS, PLAIN_WHOLE) | dict.fromkeys(TEXTS, re.compile(".*[^ ]"))
PLAIN_KEYS["numeric"] = re.compile(r"[1-9][0-9]*(?:\.[0-9]*[1-9])?")
PLAIN_KEYS["uuid"] = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}")
PLAIN_KEYS["boolean"] = PLAIN_KEYS["bool"] = re.compile("true|false")
COLUMN_NAME = re.compile(r"\s*(?!(nan|inf|infinity)$)[^\W\d]|\?", re.IGNORECASE)
LIKE_DATA = re.compile(r".*[\d@].*|t|f|true|false|n/?a|null|none", re.IGNORECASE)

Record = tuple[int, Sequence[str | None]]  # a line's number and its fields
Item = tuple[float, int, Decimal, str]  # roughly ln(ticket), then H, the weight and the key


def check(doubt: str, line: int | None = None) -> None:
    """Points out valid data that may not be what was meant."""
    where = f"line {line}: " if line else ""
    print(f"cascade_verify: {where}check that {doubt}", file=sys.stderr)


def line_after(text: str) -> int:
    return 1 + text.count("\n") + text.count("\r") - text.count("\r\n")


def type_named(name: str) -> str:
    name = name.lower().strip()
    if match := re.fullmatch(r"float\s*(?:\(\s*(\d+)\s*\))?", name):
        return "real" if int(match[1] or 53) <= 24 else "float8"
    name = re.sub(r"\(.*\)", "", name).strip()
    return "numeric" if name in ("decimal", "dec") else name


def number(text: str, pattern: re.Pattern[str]) -> Decimal:
    if pattern.fullmatch(bare := text.strip()):
        return Decimal(bare)
    advice = ""
    if re.fullmatch(r"[-+\d.]+(?:[,'’ \xa0\u202f][\d.]+)+", bare):
        advice = ": save it with no decimal comma and no thousands separator"
    elif separator := re.search(r"[;\t]", bare):
        advice = f": if {separator[0]!r} separates the columns, add a first line of sep= and that"
    raise ValueError(f"{text!r} is not a number of its column's type, as COPY writes one{advice}")


def key_text(text: str, sql_type: str) -> str:
    """What is hashed. An exponent in a key is a sign that a spreadsheet has rounded it."""
    if sql_type in TEXTS:
        return text.rstrip(" ") if sql_type in TEXTS[3:] else text
    if sql_type == "uuid":
        try:
            return str(UUID(text.strip()))
        except ValueError:
            raise ValueError(f"{text!r} is not a uuid") from None
    if sql_type in ("boolean", "bool"):
        if text.strip().lower() not in BOOLEANS:
            raise ValueError(f"{text!r} is not a boolean")
        return BOOLEANS[text.strip().lower()]
    if sql_type == "numeric" and text in ("NaN", "Infinity", "-Infinity"):
        return text
    value = number(text, WHOLE_KEY if sql_type in INTEGERS else NUMERIC_KEY)
    return f"{EXACT.normalize(value):f}" if value else "0"


def is_positive(text: str, sql_type: str) -> bool:
    weight = number(text, WHOLE if sql_type in INTEGERS else NUMBER)
    if weight < 0:
        raise ValueError(f"the weight {text} is negative")
    return weight > 0 and (weight.adjusted() > -40 or exact(weight, sql_type) > 0)


def exact(weight: Decimal, sql_type: str) -> Fraction:
    """A float is printed with few digits, and its value is the float nearest to them."""
    value = Fraction(weight)
    if sql_type not in FLOATS or value == 0:
        return value
    precision, last_bit = FLOATS[sql_type]
    top = value.numerator.bit_length() - value.denominator.bit_length()
    top += value >= Fraction(2) ** top
    unit = Fraction(2) ** max(top - precision, last_bit)
    return round(value / unit) * unit


def decoded(data: bytes) -> str:
    """The old code pages cannot be told apart, and each would give other keys."""
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = line_after(error.object[: error.start].decode(encoding, "replace"))
        raise ValueError(
            f"line {line}: the text is not {encoding.removesuffix('-sig')}, but perhaps"
            " Windows-1252: save it as CSV UTF-8, or convert it with iconv -f cp1252 -t utf-8"
        ) from None
    if places := [text.index(space) for space in "\xa0\u202f" if space in text]:
        check("the no-break space is in the table too", line_after(text[: min(places)]))
    return text


def separator_of(text: str) -> str:
    """The one that most of the first lines have outside quotes. A tie goes to the comma."""
    lines = islice(re.finditer(r'(?:"[^"]*"|[^"\r\n]+)+', text), 100)
    unquoted = [re.sub(r'"[^"]*"', "", line[0]) for line in lines]
    return max(",;\t", key=lambda separator: sum(separator in line for line in unquoted))


def records(text: str, separator: str) -> Iterator[Record]:
    """NULL is an empty field with no quotes, which the csv module cannot tell."""
    mark = re.escape(separator)
    field = re.compile(rf'(?:"([^"]*(?:""[^"]*)*)"|([^"{mark}\r\n]*))({mark}|[\r\n]|\Z)')
    quoted_pair = re.compile(rf'"([^"]+)"{mark}("?)([-+.0-9e]+)\2\r?\n')
    lines = enumerate(io.StringIO(text, newline=""), 1)
    for line, row in lines:
        # Two shortcuts for the usual rows.
        if '"' not in row:
            key, _, weight = row.rstrip("\r\n").partition(separator)
            if key and separator not in weight and weight.strip():
                yield line, (key, weight)
                continue
        elif match := quoted_pair.fullmatch(row):
            yield line, match.group(1, 3)
            continue
        parts, quotes = [row], row.count('"')
        while quotes % 2 and (more := next(lines, None)):
            parts.append(more[1])
            quotes += more[1].count('"')
        row, at, end = "".join(parts), 0, separator
        fields: list[str | None] = []
        while end == separator:
            if not (match := field.match(row, at)):
                raise ValueError(f"line {line}: a quote is out of place")
            quoted, bare, end = match.groups()
            fields.append(quoted.replace('""', '"') if quoted is not None else bare or None)
            at = match.end()
        if any(text and text.strip() for text in fields):
            yield line, fields


def below_header(rows: Iterator[Record]) -> Iterator[Record]:
    """Lines of one field are a title only if a header follows. Else they may be damaged rows."""
    top: list[Record] = []
    for line, fields in rows:
        top.append((line, fields))
        if not any(fields[1:]):
            continue
        key, weight = (text or "" for text in fields[:2])
        if not COLUMN_NAME.match(weight) or any(fields[2:]):
            break
        if len(top) > 1 or LIKE_DATA.fullmatch(key.strip()) or LIKE_DATA.fullmatch(weight.strip()):
            check(f"{key!r}, {weight!r} is the header: the rows are taken to start below it", line)
        if key.strip().lower() in ("w", "weight") or weight.strip().lower() in ("id", "key"):
            check("the columns are not swapped: the key comes first", line)
        return rows
    return chain(top, rows)


def rows_of(text: str) -> Iterator[Record]:
    declared = re.match(r'("?)sep=([,;\t|])\1(?![^\r\n])', text, re.IGNORECASE)
    if declared:
        separator, text = declared[2], text[declared.end() :]
    else:
        separator = separator_of(text)
    # What else a file may mean by characters that CSV takes at face value.
    for separators, pattern, doubt in (
        (",", r"\A[^\r\n]*[;\t]-?\d+,\d+(?![^\r\n])", "the comma is not a decimal comma"),
        (";\t", r'\.\d{3}(?![^;\t\r\n" ])', "the point is not a thousands separator"),
        ("\t", r'[\\"]', "the file is CSV, and not COPY's text format, which escapes otherwise"),
    ):
        if separator in separators and (match := re.search(pattern, text)):
            check(doubt, line_after(text[: match.start()]))
    return below_header(records(text, separator))


def read(text: str, key_type: str, weight_type: str) -> dict[str, str]:
    """Each key's weight stays text, as few are ever needed exactly."""
    weights: dict[str, str] = {}
    plain_key = PLAIN_KEYS[key_type].fullmatch
    plain_weight = (PLAIN_WHOLE if weight_type in INTEGERS else PLAIN_WEIGHT).fullmatch
    repeats = 0
    for line, fields in rows_of(text):
        if len(fields) < 2:
            raise ValueError(
                f"line {line}: expected a key and a weight, separated as on the other lines by a"
                " comma, a semicolon or a tab: if this is a title or a note, delete it"
            )
        if len(fields) > 2 and any(fields[2:]):
            raise ValueError(
                f"line {line}: {len(fields)} columns: keep only the key and the weight,"
                " with no decimal comma and no thousands separator"
            )
        key, weight = fields[0], fields[1]
        try:
            if weight is None or not (plain_weight(weight) or is_positive(weight, weight_type)):
                continue
            if key is None:
                raise ValueError('the key is NULL: an empty column, or a "" that lost its quotes')
            key = key if plain_key(key) else key_text(key, key_type)
        except ValueError as error:
            advice = "" if weights else likely_cause(key or "", weight or "")
            raise ValueError(f"line {line}: {error}{advice}") from None
        if key in weights:
            if not repeats:
                check(f"{key!r} is meant to repeat: a key keeps only its largest weight", line)
            repeats += 1
            weight = max(weight, weights[key], key=Decimal)
        weights[key] = weight.strip()
    if repeats > 1:
        check(f"all {repeats} repeats of keys are meant")
    return weights


def likely_cause(key: str, weight: str) -> str:
    """Of an error in the first row."""
    if NUMBER.fullmatch(key.strip()):
        return ". If the columns are swapped, put the key first"
    if COLUMN_NAME.match(weight):
        return ". If this is a header, delete the lines above it"
    return ""


def check_keys(weights: dict[str, str]) -> None:
    """Valid data that may be a spreadsheet's doing."""
    last = next(reversed(weights))
    twice, total = 2 * float(weights[last]), 0.0
    for weight in weights.values():
        if (total := total + float(weight)) > 2 * twice:
            break
    if len(weights) > 2 and abs(total - twice) < 1e-9 * total:
        check(f"{last!r} is a row and not a total")
    for key in weights:
        if key != normalize("NFC", key.strip()):
            check(f"the spaces and accents of {key!r} are as in the table")
            break


def item(h: int, weight: Decimal, key: str, sql_type: str) -> Item:
    u, rest = (2 * h + 1) / 2**257, (2**257 - 2 * h - 1) / 2**257
    rough = math.log(-math.log1p(-u) if u < 0.5 else -math.log(rest))
    value = exact(weight, sql_type)
    return rough - math.log(value.numerator) + math.log(value.denominator), h, weight, key


def candidates(seed: str, k: int, weights: dict[str, str], sql_type: str) -> Iterator[Item]:
    """Leaves out only keys that k others surely beat: a ticket is more than u / weight."""
    prefix = sha256(seed.encode()).hexdigest()
    least_normal = 2.0 ** sum(FLOATS.get(sql_type, FLOATS["float8"]))
    best: list[float] = []  # a heap of the k lowest rough logarithms, negated
    bound = math.inf
    for key, weight in weights.items():
        h = int.from_bytes(sha256((prefix + key).encode()).digest(), "big")
        if (rounded := float(weight)) > least_normal and h * 2.0**-256 > bound * rounded:
            continue
        yield (found := item(h, Decimal(weight), key, sql_type))
        if len(best) < k:
            heapq.heappush(best, -found[0])
            continue
        heapq.heappushpop(best, -found[0])
        if -best[0] < 700:
            bound = math.exp(max(-best[0], -700) + MARGIN)


def lowest(k: int, tickets: Iterator[Item], sql_type: str) -> list[Item]:
    def compare(a: Item, b: Item) -> int:
        """Floats decide only when they are far apart. Decimal's ln is correctly rounded."""
        if abs(a[0] - b[0]) > MARGIN:
            return -1 if a[0] < b[0] else 1
        digits = 30
        while a[1:3] != b[1:3]:
            x, y = (
                -Fraction(Context(prec=digits).ln(EXACT.divide(2**257 - 2 * h - 1, 2**257)))
                / exact(weight, sql_type)
                for _, h, weight, _ in (a, b)
            )
            if abs(x - y) * 10 ** (digits - 2) > x + y:
                return -1 if x < y else 1
            digits *= 2
        return 0

    return heapq.nsmallest(k, tickets, key=cmp_to_key(compare))


def main(seed: str, k: str, file: str, *types: str) -> None:
    key_type, weight_type = map(type_named, types)
    if key_type not in PLAIN_KEYS:
        raise ValueError(f"a key cannot be of type {types[0]}")
    if weight_type not in (*INTEGERS, *FLOATS, "numeric"):
        raise ValueError(f"a weight cannot be of type {types[1]}")
    if not re.fullmatch(r"\d+", k.strip(), re.ASCII):
        raise ValueError(f"K must be a whole number, not {k!r}")
    weights = read(decoded(Path(file).read_bytes()), key_type, weight_type)
    if not weights:
        raise ValueError("no row has a positive weight")
    check_keys(weights)
    size = int(Decimal(k))
    for *_, key in lowest(size, candidates(seed, size, weights, weight_type), weight_type):
        line = key if re.fullmatch(r'[^",\r\n]+', key) else '"' + key.replace('"', '""') + '"'
        sys.stdout.buffer.write(f"{line}\n".encode())


if __name__ == "__main__":
    try:
        main(*sys.argv[1:]) if len(sys.argv) == 6 else sys.exit(__doc__)
    except (OSError, ValueError) as error:
        sys.exit(f"cascade_verify: {error}")
