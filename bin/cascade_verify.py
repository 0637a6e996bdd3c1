#!/usr/bin/env python3
"""Recomputes weighted_sample_consistent(key, weight, K, SEED), or refuses an ambiguous file."""

import csv
import heapq
import io
import math
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from decimal import Context, Decimal
from fractions import Fraction
from functools import cmp_to_key
from hashlib import sha256
from unicodedata import normalize
from uuid import UUID

TYPES = {  # SQL's names for each type, without their spaces
    "integer": r"(small|big)(int|serial)|integer|(int|serial)[248]?",
    "numeric": r"(numeric|decimal|dec)(\(.*\))?",
    "real": r"real|float4|float\((1?\d|2[0-4])\)",
    "float8": r"doubleprecision|float8|float(\(\d+\))?",
    "text": r"(text|varchar|charactervarying)(\(\d+\))?",
    "char": r"(char|character|bpchar)(\(\d+\))?",
    "boolean": "bool(ean)?",
}
FLOATS = {"real": (24, -149), "float8": (53, -1074)}  # bits, and the exponent of the lowest
BOOLEANS = {"t": "true", "true": "true", "f": "false", "false": "false"}
EXACT = Context(prec=200_000)
MARGIN = 1e-6  # far more than a rough logarithm's error, or a real's rounding of 2^-24
KEY_NAME, WEIGHT_NAME = re.compile(r"(?i)(.*[ _])?(id|key|name)"), re.compile(r"(?i)w|.*weight")
# Nearly all keys and weights are spelt so, and need no further look.
WHOLE, WORDS = r"[1-9][0-9]*", r"[!#-\[\]-~]+( [!#-\[\]-~]+)*"
PLAIN_KEYS = {"integer": WHOLE, "numeric": WHOLE, "text": WORDS, "char": WORDS, "boolean": "true"}
PLAIN_KEYS["uuid"] = r"[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}"
PLAIN_WEIGHT = rf"{WHOLE}(?:\.[0-9]+|)|0\.0{{0,9}}{WHOLE}|[1-9]\.[0-9]+e[-+][012][0-9]"

Item = tuple[float, int, Fraction, str]  # roughly ln(ticket), then H, the weight and the key


def number(text: str, sql_type: str, args: Namespace) -> Decimal:
    bare, group = text.strip(), "." if args.decimal == "," else ","
    if args.decimal and re.fullmatch(rf"-?[1-9]\d?\d?([{group}]\d{{3}})+([^{group}\d]\d*)?", bare):
        bare = bare.replace(group, "")
    thousands = args.separator != "," and re.fullmatch(r"-?[1-9]\d?\d?\.\d{3}", bare)
    if re.fullmatch(r"-?[\d.,]+", bare) and (group in bare or (thousands and not args.decimal)):
        raise ValueError(f"{text!r} has an unclear decimal mark: pass --decimal . or ,")
    if group in bare or not re.fullmatch(r"(?ai)[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,5})?", bare):
        advice = ": remove any currency sign and thousands separator" * (not bare.isalpha())
        raise ValueError(f"{text!r} is not a number{advice}")
    value = Decimal(bare.replace(",", "."))
    if sql_type == "integer" and value != value.to_integral_value():
        raise ValueError(f"{text!r} is not an integer")
    return value


def key_text(text: str, quoted: bool, args: Namespace) -> str:
    """The text that is hashed."""
    if not text and not quoted:
        raise ValueError('the key is NULL: an empty column, or a "" that lost its quotes')
    if args.key_type in ("text", "char"):
        text = text.rstrip(" ") if args.key_type == "char" else text
        odd = text != normalize("NFC", re.sub("[\0\x1b\xa0\u202f\ufeff]", " ", text).strip())
        odd |= (args.separator == "\t" and "\\" in text) or ('"' in text and not quoted)
        if odd and not args.verbatim:
            advice = "if the table has them too, pass --verbatim"
            raise ValueError(f"{text!a} has odd spaces, accents or escapes: {advice}")
        return text
    if args.key_type == "numeric" and text in ("NaN", "Infinity", "-Infinity"):
        return text
    if args.key_type in ("integer", "numeric"):
        value = number(text, args.key_type, args)
        if "e" in text.lower():
            raise ValueError(f"the key {text!r} may have been rounded: write all its digits")
        return f"{EXACT.normalize(value):f}" if value else "0"
    try:
        bare = text.strip().lower()
        return str(UUID(bare)) if args.key_type == "uuid" else BOOLEANS[bare]
    except (KeyError, ValueError):
        raise ValueError(f"{text!r} is not a {args.key_type}") from None


def weight_text(text: str, args: Namespace) -> str:
    """Empty for a weight that is NULL or zero."""
    weight = number(text, args.weight_type, args) if text.strip() else Decimal(0)
    if weight < 0:
        raise ValueError(f"the weight {text} is negative")
    return str(weight) if (weight and weight.adjusted() > -40) or exact(weight, args) else ""


def separator_of(lines: list[str], skip: int) -> str:
    """The one mark that comes before a number, outside quotes, on the first line with any."""
    for line, text in enumerate(lines[skip:], skip + 1):
        marks: set[str] = set(re.findall(r'"[^"]*"|([,;\t])(?=[^\w,;]*\d)', text)) - {""}
        if len(marks) > 1:
            raise ValueError(f"line {line}: any of {sorted(marks)} may separate: pass --separator")
        if marks:
            return marks.pop()
    return max(",;\t", key="".join(lines).count)


def rows_of(lines: list[str], skip: int, args: Namespace) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line, and its fields with the key first."""
    reader, line = csv.reader(lines[skip:], delimiter=args.separator, strict=True), skip + 1
    try:
        for row in reader:
            yield line, row[1::-1] + row[2:] if args.weight_first else row
            line = skip + reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {line}: a quote is out of place") from None


def header_end(lines: list[str], args: Namespace) -> int:
    """The header's last line, or 0. Lines of one column above a header are a title."""
    rows = ((line, row) for line, row in rows_of(lines, 0, args) if "".join(row[1:2]).strip())
    line, row = next(rows, (0, ["", ""]))
    key, weight, end = row[0].strip(), row[1].strip(), line + "".join(row).count("\n")
    if not re.match(r"[^\W\d]|\?", weight):
        return 0
    if WEIGHT_NAME.fullmatch(key) or KEY_NAME.fullmatch(weight):
        advice = f"pass --weight-first if the weight comes first, or --skip {end} if the key does"
        advice = f"leave out --weight-first, or pass --skip {end}" if args.weight_first else advice
        raise ValueError(f"line {line}: the columns seem swapped: {advice}")
    is_key = args.key_type in ("text", "char") or re.search(r"\d", key) or key.lower() in BOOLEANS
    if is_key and not (KEY_NAME.fullmatch(key) or WEIGHT_NAME.fullmatch(weight)):
        raise ValueError(f"line {line}: {weight!r} is not a number: if a header, pass --skip {end}")
    return end


def read(lines: list[str], args: Namespace) -> dict[str, str]:
    """Each key's positive weight. It stays text, as few are ever needed exactly."""
    if lines and (declared := re.fullmatch(r'(?i)("?)sep=([,;\t|])\1[\r\n]*', lines[0])):
        lines[0], args.separator = "", args.separator or declared[2]
    while lines and not lines[-1].strip(" ,;\t\r\n"):
        lines.pop()
    lines = lines[:-1] if args.totals == "yes" else lines
    args.separator = (args.separator or separator_of(lines, args.skip or 0)).replace("tab", "\t")
    skip = header_end(lines, args) if args.skip is None else args.skip
    plain_key = re.compile(PLAIN_KEYS[args.key_type]).fullmatch
    plain = WHOLE if args.weight_type == "integer" or args.decimal == "," else PLAIN_WEIGHT
    not_thousands = "" if args.separator == "," else r"(?!\d{1,3}\.\d{3}$)"
    plain_weight = re.compile(f"{not_thousands}(?:{plain})").fullmatch
    weights: dict[str, str] = {}
    for line, row in rows_of(lines, skip, args):
        try:
            if len(row) != 2 and "".join(row[2:] if row[1:] else row).strip():
                raise ValueError(f"{row} is not two columns: remove others, or pass --separator")
            if len(row) < 2 or not (plain_weight(w := row[1]) or (w := weight_text(w, args))):
                continue
            if not plain_key(key := row[0]):
                quoted = lines[line - 1].split(args.separator)[args.weight_first].startswith('"')
                key = key_text(key, quoted, args)
            if key in weights:
                if not args.repeats:
                    raise ValueError(f"the key {key!r} is repeated: pass --repeats sum or largest")
                merge = EXACT.add if args.repeats == "sum" else EXACT.max
                w = str(merge(Decimal(weights[key]), Decimal(w)))
            weights[key], last, own = w, line, w
        except ValueError as error:
            total = ". If it is a total, pass --totals yes" * (line == len(lines))
            title = f". If it is a title or a header, pass --skip {line}"
            raise ValueError(f"line {line}: {error}{total if weights else title}") from None
    if not weights:
        raise ValueError("no row has a positive weight" if lines[skip:] else "the file has no rows")
    excess = sum(map(float, weights.values())) - 2 * float(own)
    adds_up = len(weights) > 2 and abs(excess) < 1e-3 * float(own)  # a total may be rounded
    if not args.totals and (adds_up or re.fullmatch(r"(?i)(grand )?totals?:?", key)):
        raise ValueError(f"line {last}: {key!r} may be a total: pass --totals yes or --totals no")
    return weights


def exact(weight: Decimal, args: Namespace) -> Fraction:
    """A float is printed with few digits, and its value is the float nearest to them."""
    value = Fraction(weight)
    if args.weight_type not in FLOATS or value == 0:
        return value
    precision, last_bit = FLOATS[args.weight_type]
    top = value.numerator.bit_length() - value.denominator.bit_length()
    unit = Fraction(2) ** max(top + (value >= Fraction(2) ** top) - precision, last_bit)
    return round(value / unit) * unit


def candidates(weights: dict[str, str], args: Namespace) -> Iterator[Item]:
    """Leaves out only keys that k others surely beat: a ticket is more than u / weight."""
    prefix, bound = sha256(args.seed.encode()).hexdigest(), math.inf
    best = [-math.inf] * min(args.k, len(weights))  # a heap of the lowest logarithms, negated
    for key, weight in weights.items():
        h = int.from_bytes(sha256((prefix + key).encode()).digest(), "big")
        if (rounded := float(weight)) > 1e-37 and h * 2.0**-256 > bound * rounded:
            continue
        u, value = (2 * h + 1) / 2**257, exact(Decimal(weight), args)
        unit = -math.log1p(-u) if u < 0.5 else -math.log((2**257 - 2 * h - 1) / 2**257)
        rough = math.log(unit) - math.log(value.numerator) + math.log(value.denominator)
        yield rough, h, value, key
        heapq.heappushpop(best, -rough)
        bound = math.exp(max(-best[0], -700) + MARGIN) if -best[0] < 700 else math.inf


def compare(a: Item, b: Item, digits: int = 30) -> int:
    """Floats decide only when they are far apart. Decimal's ln is correctly rounded."""
    if abs(a[0] - b[0]) > MARGIN:
        return -1 if a[0] < b[0] else 1
    ln = Context(prec=digits).ln
    x, y = (-Fraction(ln(EXACT.divide(2**257 - 2 * h - 1, 2**257))) / w for _, h, w, _ in (a, b))
    if abs(x - y) * 10 ** (digits - 2) > x + y:
        return -1 if x < y else 1
    return compare(a, b, 2 * digits)


def type_named(name: str) -> str:
    bare = name.lower().replace(" ", "")
    return next((known for known, names in TYPES.items() if re.fullmatch(names, bare)), bare)


def main(*arguments: str) -> None:
    parser = ArgumentParser(prog="cascade_verify", description=__doc__)
    add = parser.add_argument
    add("seed", help="its text; put -- before one that starts with a dash")
    add("k", type=int, help="how many keys to print, the lowest ticket first")
    add("file", help="a key and a weight on each line, as COPY (FORMAT csv) writes them")
    add("key_type", type=type_named, choices=PLAIN_KEYS, help="the key's type in SQL")
    add("weight_type", type=type_named, choices=["integer", "numeric", *FLOATS], help="likewise")
    add("--encoding", default="utf-8-sig", help="the file's encoding, if it is not UTF-8")
    add("--separator", choices=[",", ";", "|", "tab"], metavar="MARK", help=", ; | or tab")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , (the other is for thousands)")
    add("--skip", type=int, metavar="N", help="the rows start below line N")
    add("--weight-first", action="store_true", help="the weight comes before the key")
    add("--totals", choices=["yes", "no"], help="whether the last line is a total, to leave out")
    add("--repeats", choices=["sum", "largest"], help="the weight of a key with several rows")
    add("--verbatim", action="store_true", help="text keys are in the table just as written")
    args = parser.parse_args(arguments)
    if min(args.k, args.skip or 0) < 0:
        parser.error("k and --skip cannot be negative")
    if args.repeats == "sum" and args.weight_type in FLOATS:
        parser.error("a sum of floats depends on their order: export the sums themselves")
    csv.field_size_limit(2**30)  # PostgreSQL's limit
    try:
        with open(args.file, encoding=args.encoding, newline="") as file:
            lines = io.StringIO(file.read(), newline="").readlines()
    except UnicodeDecodeError as error:
        line = len(error.object[: error.start + 1].splitlines())
        advice = "pass its encoding, as in --encoding cp1252 or --encoding utf-16"
        raise ValueError(f"line {line}: the text is not {error.encoding}: {advice}") from None
    tickets = candidates(read(lines, args), args)
    for *_, key in heapq.nsmallest(args.k, tickets, key=cmp_to_key(compare)):
        text = key if re.fullmatch(r'[^",\r\n]+', key) else '"' + key.replace('"', '""') + '"'
        sys.stdout.buffer.write(f"{text}\n".encode())


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (OSError, LookupError, ValueError) as error:
        sys.exit(f"cascade_verify: {error}")
