"""The docs' worked numbers, from the definitions or from a real server."""

import math

from harness import ROOT
from laws import mapped_law, ordered_law, threshold


def text_of(page):
    return " ".join((ROOT / page).read_text().split())


def inclusion(law, rows):
    return [sum(chance for sample, chance in law.items() if row in sample) for row in rows]


def test_the_two_meanings_of_weighted():
    chances = inclusion(ordered_law([1, 2, 3], 2), [1, 2, 3])
    assert "with chances {}, {} and {}".format(*chances) in text_of("README.md")
    chances = [weight / threshold([1, 2, 3], 2) for weight in (1, 2, 3)]
    assert "with {}, {} and {}.".format(*chances) in text_of("README.md")


def test_a_budget_includes_a_costly_row_less_often():
    def within_budget(order):
        costs = [{1: 1, 2: 1, 3: 3}[row] for row in order]
        return tuple(row for place, row in enumerate(order, 1) if sum(costs[:place]) <= 3)

    law = mapped_law(ordered_law([1, 1, 1], 3), within_budget)
    chances = inclusion(law, [1, 2, 3])
    assert "the chances are {}, {} and {}".format(*chances) in text_of("docs/reference.md")


def test_one_sample_drains_a_small_source():
    chances = {0: 1.0}  # by how many of the small source have been drawn
    for drawn in range(200):
        following = dict.fromkeys(range(min(drawn + 1, 100) + 1), 0.0)
        for small, chance in chances.items():
            left = (100 - small) / 100, (10000 - drawn + small) / 10000
            following[min(small + 1, 100)] += chance * left[0] / sum(left)
            following[small] += chance * left[1] / sum(left)
        chances = following
    mean = sum(small * chance for small, chance in chances.items())
    assert f"gives about {mean:.0f} from the first" in text_of("docs/recipes.md")


def test_a_small_sample_often_finds_no_error():
    chance = math.comb(9800, 20) / math.comb(10000, 20)
    assert f"{chance:.0%} of samples of 20 find none" in text_of("docs/recipes.md")


def test_stringers_bound_for_one_error():
    means = (thousandths / 1000 for thousandths in range(9000))
    bound = next(mean for mean in means if math.exp(-mean) * (1 + mean) <= 0.05)
    assert f"where his is {bound:.2f} t" in text_of("docs/reference.md")


def test_what_is_wrong_with_the_power_of_random(db):
    def winners(weights):
        return f"""SELECT DISTINCT (SELECT id FROM unnest({weights}) WITH ORDINALITY AS t(w, id)
                                    WHERE n > 0 ORDER BY random() ^ (1 / w) DESC, id LIMIT 1)
                   FROM generate_series(1, 200) AS n"""

    db.run("SELECT setseed(0.5)")
    assert db.column(winners("ARRAY[1e18, 3e18]::float8[]")) == [1]
    assert db.column(winners("ARRAY[2, 600]")) == [1]
    assert db.column(winners("ARRAY[1, NULL]::float8[]")) == [2]
    db.fails("22003", winners("ARRAY[1e-9, 3e-9]::float8[]"))
