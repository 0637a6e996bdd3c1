"""Whatever the shape of a query, each of our plans gives what PostgreSQL's own plan could."""

import os
import random
import time
from collections import Counter
from itertools import count, takewhile

import psycopg
from comparisons import SCHEMA
from generator import (
    JOINED,
    MORE_TABLES,
    OTHER_TABLES,
    SHUFFLE,
    WAYS,
    Generator,
    providers,
    steer,
)

QUICK_RUN = 260


def seed_and_numbers():
    seconds, _, seed = os.environ.get("CASCADE_SAMPLE_GENERATE", "").partition(":")
    if not seconds:
        return "0", range(QUICK_RUN)
    end = time.monotonic() + float(seconds)
    return seed or "0", takewhile(lambda n: n < QUICK_RUN or time.monotonic() < end, count())


def outcome(db, text, explains=False):
    """Our nodes in the plan, and each label's sample or else the SQLSTATE."""
    nodes = set()
    try:
        with db.connection.transaction():
            if "$1" in text:
                db.run(f"DEALLOCATE ALL; PREPARE generated(int) AS {text}")
                text = "EXECUTE generated(0)"
            nodes = providers(db, text) if explains else nodes
            rows = db.rows(text)
    except psycopg.Error as error:
        # Any error but a bad weight's is a fault, of the extension or of the generator.
        if error.sqlstate != "22023":
            raise
        return nodes, error.sqlstate
    samples = {}
    for label, piece, *more in rows:
        key = (label, *more)
        if piece is None:
            samples[key] = None
        else:
            samples.setdefault(key, []).extend(piece)
    return nodes, samples


def shape_of(samples):
    """What no draw can change: the labels, the sizes, and that rows of no weight come last."""
    if isinstance(samples, str):
        return samples
    return {key: rows and "".join(row[0] for row in rows) for key, rows in samples.items()}


def check(db, query):
    """Returns our nodes among the query's plans."""
    db.run("; ".join(["SET plan_cache_mode = force_generic_plan", *query.settings]))
    steer(db, "off")
    _, population = outcome(db, query.population)
    _, expected = outcome(db, query.text)
    seen = set()
    for way in WAYS:
        steer(db, *way)
        nodes, samples = outcome(db, query.text, explains=way[1:] == (-1, -1))
        seen |= nodes
        assert shape_of(samples) == shape_of(expected), f"the shape differs under {way}"
        for key, rows in {} if isinstance(samples, str) else samples.items():
            drawn = Counter(set(rows or []) if query.may_repeat else rows)
            assert drawn <= Counter(population[key]), f"a row is wrong under {way}"
    assert db.warnings == []
    return seen


def connect_after_a_crash(server, database):
    for _ in range(600):
        time.sleep(0.1)
        try:
            return server.connect(database)
        except psycopg.OperationalError:
            continue
    return server.connect(database)


def test_generated_queries_agree_with_the_plans_of_postgresql(server, db):
    database = db.database
    db.run(f"{SCHEMA.format(role=f'reader_{database}')}; {OTHER_TABLES}; {MORE_TABLES}")
    seed, numbers = seed_and_numbers()
    faults, served = [], Counter()
    for number in numbers:
        chance = random.Random(f"{seed}:{number}")
        query = Generator(chance).query()
        db.notices.clear()
        try:
            with db.connection.transaction(force_rollback=True):
                db.run("SELECT setseed(%s)", chance.random())
                served.update(check(db, query))
        except (AssertionError, psycopg.Error) as fault:
            # One fault must not hide the others.
            what = str(fault).splitlines()[0]
            faults.append(f"Query {number}: {what}\n{'; '.join([*query.settings, query.text])}")
            if db.connection.broken:
                db = connect_after_a_crash(server, database)
    print(f"{number + 1} queries of seed {seed}, with these nodes: {served}")
    assert not faults, "\n\n".join(faults)
    for node, share in {SHUFFLE: 0.15, JOINED: 0.04, "Weighted Sample": 0.05}.items():
        assert served[node] > share * number, served
