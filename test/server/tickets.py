"""Tickets straight from their definition, in decimal arithmetic."""

from decimal import Decimal, localcontext
from fractions import Fraction
from hashlib import sha256


def ticket(key, weight, seed, digits=60):
    digest = sha256((sha256(seed.encode()).hexdigest() + key).encode()).digest()
    return ticket_of_hash(int.from_bytes(digest), weight, digits)


def ticket_of_hash(h, weight, digits):
    with localcontext(prec=digits):
        complement = 1 - Decimal(2 * h + 1) / 2**257
        return Fraction(-complement.ln()) / Fraction(weight)


def in_order(weights, seed, digits=60):
    """`weights` has the weight of each key's text."""
    return sorted(weights, key=lambda key: ticket(key, weights[key], seed, digits))
