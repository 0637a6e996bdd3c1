"""Each recipe gives what it promises."""

import math
import re
from collections import Counter
from decimal import Decimal
from itertools import accumulate, takewhile

import pytest
from harness import ROOT, examples
from reading import example_with, run_example

PAGE = ROOT / "docs/recipes.md"
EVENTS = next(
    statement
    for example in examples(ROOT / "README.md")
    for statement in example.split(";")
    if "CREATE TABLE events" in statement
)
WHOLE_ROWS = "weighted_random(w) LIMIT 10"


@pytest.fixture(scope="module")
def kitchen(server):
    with server.new_database() as session:
        session.run(f"{EVENTS}; ANALYZE events")
        yield session
    server.assert_no_crash()


@pytest.fixture
def db(kitchen):
    """The README's table, as it was before any other recipe."""
    with kitchen.connection.transaction(force_rollback=True):
        kitchen.run("SELECT setseed(0.25)")
        yield kitchen


def recipe(db, phrase):
    (rows,) = run_example(db, "recipes.md", phrase)
    return rows


def last_statement(phrase):
    return example_with("recipes.md", phrase).split(";")[-2]


def sizes(groups):
    return {group: len(set(ids)) for group, ids in groups}


def reverse_the_table(db):
    db.run("CREATE INDEX backwards ON events (id DESC); CLUSTER events USING backwards")


def test_whole_rows(db):
    db.run("UPDATE events SET w = 0 WHERE id > 4")
    rows = recipe(db, WHOLE_ROWS)
    assert sorted(rows) == db.rows("SELECT * FROM events WHERE id <= 4 ORDER BY id")
    assert [row[0] for row in recipe(db, "ORDER BY draw")] == [1, 2, 3, 4]


def test_shuffle(db):
    shuffled = db.column(last_statement(WHOLE_ROWS).replace("LIMIT 10", ""))
    assert sorted(shuffled) == list(range(1, 10001))
    assert sum(i % 100 for i in shuffled[:1000]) > 2 * sum(i % 100 for i in shuffled[-1000:])


def test_rows_with_no_weights(db):
    query = last_statement(WHOLE_ROWS).replace("weighted_random(w)", "weighted_random(1)")
    assert len(set(db.rows(query))) == 10
    assert db.scan(query)


def test_a_feed_shows_everything_once(db):
    db.run("DELETE FROM events WHERE id > 50")
    pages = [recipe(db, "TABLE seen"), *(db.rows(last_statement("TABLE seen")) for _ in range(3))]
    assert [len(page) for page in pages] == [20, 20, 10, 0]
    assert sorted(row for page in pages for (row,) in page) == list(range(1, 51))


def test_a_queue_passes_over_a_locked_job(server):
    with server.new_database() as db, server.connect(db.database) as other:
        assert len(recipe(db, "SKIP LOCKED")) == 1
        db.run("UPDATE jobs SET pending = true")
        other.run("BEGIN; SELECT FROM jobs WHERE id = 1 FOR UPDATE")
        taken = [db.column(last_statement("SKIP LOCKED")) for _ in range(3)]
        assert sorted(taken) == [[], [2], [3]]


def test_a_few_large_groups(db):
    rows = recipe(db, "AS kind")
    assert [(kind, i % 2) for kind, i in rows] == [("desktop", 0)] * 3 + [("mobile", 1)] * 3
    assert len(set(rows)) == 6
    db.run("SET LOCAL cascade_sample.scan = probe")
    assert db.scan(last_statement("AS kind"))["Probes"] > 0


def test_sizes_of_groups(db):
    db.run("INSERT INTO events VALUES (0, 'watch', 1)")
    assert sizes(recipe(db, "0.025")) == {"desktop": 125, "mobile": 125, "watch": 1}


def test_strata(db):
    assert sizes(recipe(db, "banded")) == {0: 10, 1: 30, 2: 60}
    (call,) = re.findall(r"`(weighted_allocation\(.*stddev.*?)`", PAGE.read_text())
    neyman = re.sub(r"weighted_allocation\(.*\)(?= OVER)", call, last_statement("banded"))
    # A band's deviation is nearly in proportion to its width, so the shares are 1 : 9 : 36.
    assert sizes(db.rows(neyman)) == {0: 2, 1: 20, 2: 78}
    db.run("UPDATE events SET w = CASE WHEN id <= 20 THEN 50 + id ELSE 1 END")
    assert sizes(db.rows(neyman)) == {0: 80, 2: 20}


def test_mixing_sources(db):
    assert sizes(recipe(db, "corpus")) == {"books": 100, "web": 100}
    db.run("DELETE FROM events WHERE id <= 40")
    assert sizes(recipe(db, "corpus")) == {"books": 60, "web": 140}


def test_split(db):
    def split():
        db.run(f"DROP TABLE IF EXISTS split; {last_statement('TABLE split')}")
        return dict(db.rows("TABLE split"))

    before = split()
    assert Counter(before.values()) == {"train": 8000, "validate": 1000, "test": 1000}
    reverse_the_table(db)
    assert split() == before
    db.run("DELETE FROM events WHERE id > 25")
    assert Counter(split().values()) == {"train": 20, "validate": 2, "test": 3}


def test_token_budget(db):
    ((fresh,),), repeatable = run_example(db, "recipes.md", "weighted_sample_budget")
    assert 4096 - 449 < sum(50 + i % 400 for i in fresh) <= 4096
    order = db.value("SELECT weighted_sample_consistent(id, w, 100, 'epoch 1') FROM events")
    fitting = list(takewhile(lambda spent: spent <= 4096, accumulate(50 + i % 400 for i in order)))
    assert [i for (i,) in repeatable] == order[: len(fitting)]


def test_raffle(db):
    draws = run_example(db, "recipes.md", "weighted_sample_quota")
    assert [len(set(winners)) for ((winners,),) in draws] == [3, 3]
    # Ann has 11 entries of 15. Her largest row alone would give her 5 of 9.
    by_seed = last_statement("dice").replace("'dice: 4 1 6 6 2 3 5 1'", "seed")
    draws = db.column(f"{by_seed}, generate_series(1, 3000) AS seed GROUP BY seed")
    assert sum(draw[0] == "ann" for draw in draws) / 3000 == pytest.approx(11 / 15, abs=0.03)


def test_trials(db):
    assert len({tuple(sample) for _, sample in recipe(db, "AS trial")}) == 100


def test_totals(db):
    totals = db.rows("SELECT device, sum(length(device) * w) FROM events GROUP BY 1")
    assert dict(recipe(db, "design_weight")) == {
        device: pytest.approx(Decimal(n)) for device, n in totals
    }


def test_audit(db):
    ((estimate, low, high),) = recipe(db, "UPDATE vouchers")
    k = db.value("SELECT count(*) FROM vouchers")
    t = 505000 / k
    assert k == 152
    assert float(estimate) == pytest.approx(t / 2)
    assert 0 < low < estimate < 10000 < high < 5.75 * t
    db.run("UPDATE vouchers SET audited = book")
    ((_, _, if_clean),) = db.rows(last_statement("UPDATE vouchers"))
    assert float(if_clean) == pytest.approx(t * math.log(20)) and if_clean <= 10000


def test_only_a_sample_of_weight_1_counts_the_rows(db):
    db.run("UPDATE events SET w = CASE WHEN id <= 4000 THEN 1 ELSE 0 END")
    count = "SELECT sum(design_weight) FROM audit"
    recipe(db, "design_weight")
    assert db.value(count) == 4000
    db.run("DROP TABLE audit; UPDATE events SET w = 1")
    recipe(db, "design_weight")
    assert db.value(count) == 10000


def test_median(db):
    # Rows of weight up to 71 hold half of the total. The standard error is under 0.8.
    assert recipe(db, "median") == [(pytest.approx(71, abs=4),)]


def test_softmax(db):
    assert recipe(db, "softmax")[0][0] % 100 == 99


def test_recency(db):
    assert min(recipe(db, "newest")[0][0]) > 9700
    db.run("INSERT INTO events (id) SELECT generate_series(1000001, 1000010)")
    assert min(recipe(db, "newest")[0][0]) == 1000001
    assert db.value("SELECT exp_weight(-2400) / 2 = 0 AND exp_weight(-2400 - ln(2)) > 0")


def test_decay(db):
    assert dict(recipe(db, "trending")) == pytest.approx({"old": 0.2, "new": 0.8})
