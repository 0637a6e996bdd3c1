"""Every SQL example in the documentation runs as written."""

from decimal import Decimal

import pytest
from harness import ROOT, examples

README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))


def results_of(session, example):
    """The rows of each query in the example."""
    cursor = session.run(example)
    results = []
    while True:
        if cursor.description:
            results.append(cursor.fetchall())
        if not cursor.nextset():
            return results


@pytest.fixture
def reader(server):
    """A session that has followed the README."""
    with server.new_database(extension=False) as session:
        session.readme_results = [results_of(session, example) for example in examples(README)]
        yield session


def run_example(session, page, phrase):
    (example,) = (text for text in examples(ROOT / "docs" / page) if phrase in text)
    return results_of(session, example)


def test_readme(reader):
    ((sample,),), whole_rows, groups, ((consistent,),), arms = reader.readme_results[0]
    assert len(set(sample)) == 50
    assert [len(row) for row in whole_rows] == [3] * 5
    assert {device: len(ids) for device, ids in groups} == {"desktop": 3, "mobile": 3}
    assert len(set(consistent)) == 5
    assert len(arms) == 5 and {arm for _, arm in arms} <= {"a", "b", "c"}


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_every_query_on_the_page_returns_rows(reader, page):
    for example in examples(page):
        assert all(results_of(reader, example)), example


def test_the_ways_to_get_several_samples_do(reader):
    (calls,), trials, visits = run_example(reader, "reference.md", "Identical calls")
    for samples in (calls, [row[1] for row in trials], [row[1] for row in visits]):
        assert len({tuple(sample) for sample in samples}) == len(samples) > 1


def test_a_generated_column_keeps_each_users_arm(reader):
    (counts,) = run_example(reader, "consistent-samples.md", "GENERATED")
    assert dict(counts)["a"] > dict(counts)["b"] > dict(counts)["c"]
    before = reader.rows("TABLE users ORDER BY id")
    reader.run("DELETE FROM users; INSERT INTO users SELECT generate_series(1000, 1, -1)")
    assert reader.rows("TABLE users ORDER BY id") == before


def test_recipes_do_what_they_say(reader):
    def recipe(phrase):
        (rows,) = run_example(reader, "recipes.md", phrase)
        return rows

    assert [row[3] for row in recipe("weighted_sample_wor(events")] == [1, 2, 3, 4, 5]
    assert [row[0] for row in recipe("ORDER BY draw")] == [1, 2, 3, 4, 5]
    assert {device: len(ids) for device, ids in recipe("quota")} == {"desktop": 2, "mobile": 6}
    assert len(recipe("0.025")[0][0]) == 250
    shuffled = [row for (row,) in recipe("9223372036854775807")]
    assert sorted(shuffled) == list(range(1, 10001)) != shuffled
    assert len({tuple(sample) for _, sample in recipe("AS trial")}) == 100
    assert min(recipe("newest")[0][0]) > 9700
    assert {id % 100 for id in recipe("softmax")[0][0]} <= {98, 99}
    totals = reader.rows("SELECT device, sum(length(device) * w) FROM events GROUP BY 1")
    assert dict(recipe("design_weight")) == {
        device: pytest.approx(Decimal(n)) for device, n in totals
    }
    assert all(row - 99 <= min(ids) <= max(ids) <= row for row, ids in recipe("99 PRECEDING"))
    assert recipe("20261221") == recipe("20261221")
