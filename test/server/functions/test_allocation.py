"""weighted_allocation as a window function. The core's tests prove the method."""

import heapq
import random
from fractions import Fraction

import pytest

MOST = 2**63 - 1


def by_definition(total, rows):
    """Rows are (share, minimum, maximum)."""
    units = [minimum or 0 for _, minimum, _ in rows]
    queue = []

    def enter(i):
        share, _, maximum = rows[i]
        if share and units[i] != maximum:
            exact = Fraction(share)
            heapq.heappush(queue, (units[i] * (units[i] + 1) / exact**2, -exact, i))

    for i in range(len(rows)):
        enter(i)
    while queue and sum(units) < total:
        i = heapq.heappop(queue)[-1]
        units[i] += 1
        enter(i)
    return units


def allocation(total, shares, minimums="", maximums="", kind="numeric"):
    bounds = ", low, high" if minimums or maximums else ""
    return f"""SELECT weighted_allocation(share, {total}{bounds}) OVER (ORDER BY n)
               FROM unnest('{{{shares}}}'::{kind}[], '{{{minimums}}}'::int8[],
                           '{{{maximums}}}'::int8[]) WITH ORDINALITY AS s(share, low, high, n)"""


def test_known_answers(db):
    for arguments, expected in [
        ((100, "1,1,1"), [34, 33, 33]),
        ((100, "1,1", "", "200,20"), [80, 20]),
        ((10, "470,366,164"), [4, 4, 2]),
        ((10, "470,366,164", "1,2,3", "5,6,4"), [4, 3, 3]),
        ((2, "1,5,3"), [0, 1, 1]),
        ((0, "1,2"), [0, 0]),
        ((9, "0,NULL,1", "2,3,NULL"), [2, 3, 4]),
        ((9, "0,1,1", "1", "NULL,2,0"), [1, 2, 0]),
        ((3, "1000000,1,1"), [1, 1, 1]),
        ((10, "1,6"), [1, 9]),
        ((10, "1e-16000,6e-16000"), [1, 9]),
        ((MOST, "1e-16000,1e131000,1"), [1, MOST - 2, 1]),
        ((MOST, "1e-16000,1e131000", "", "NULL,5"), [MOST - 5, 5]),
        ((MOST, "1,1"), [2**62, 2**62 - 1]),
        ((MOST, "1,1", f"0,{MOST}"), [0, MOST]),
    ]:
        assert db.column(allocation(*arguments)) == expected, arguments
    for kind in ("int2", "int4", "int8", "float4", "float8"):
        assert db.column(allocation(10, "470,366,164", kind=kind)) == [4, 4, 2]
    assert db.column("SELECT weighted_allocation('1', 5) OVER () FROM (VALUES (1), (2)) v") == [
        3,
        2,
    ]


@pytest.mark.parametrize("kind", ["numeric", "float8"])
def test_partitions_follow_the_definition_whatever_the_frame(db, kind):
    db.run(
        f"""SELECT setseed(0.5); SET work_mem = '64kB';
            CREATE TABLE strata AS
            SELECT n, greatest(n, 3000) / 7 AS part,
                   (CASE n % 3 WHEN 0 THEN floor(random() * 7)::numeric
                    ELSE (random() ^ 4 * 100)::numeric / 7 END)::{kind} AS share,
                   nullif(floor(random() ^ 9 * 4), 0)::int AS low,
                   CASE WHEN random() < 0.3 THEN 3 + n % 9 END AS high
            FROM generate_series(1, 4000) AS n"""
    )
    totals = {part: random.Random(part).randrange(21, 200) for part in range(600)} | {428: 9000}
    partitions = db.rows(
        """SELECT part, array_agg(share ORDER BY n), array_agg(low ORDER BY n),
                  array_agg(high ORDER BY n), array_agg(units ORDER BY n)
           FROM (SELECT *, weighted_allocation(share * 1, (%s::int[])[part + 1], low, high)
                           OVER (PARTITION BY part ORDER BY n ROWS 1 PRECEDING EXCLUDE CURRENT ROW)
                           AS units
                 FROM strata) AS allocated GROUP BY part""",
        list(totals.values()),
    )
    assert len(partitions) > 100
    for part, *columns, units in partitions:
        assert units == by_definition(totals[part], list(zip(*columns, strict=True)))


def test_a_rescan_takes_the_new_total(db):
    query = f"SELECT ARRAY({allocation('total', '1,3')}) FROM unnest('{{4,8,40}}'::int[]) AS total"
    assert db.column(query) == [[1, 3], [2, 6], [10, 30]]


def test_many_strata_add_up_to_any_total(db):
    for share in ("1", "1 + n % 100", "exp_weight(n % 5000)"):
        for total in (777, 10**6, MOST):
            query = f"""SELECT sum(units) FROM (
                            SELECT weighted_allocation({share}, {total}) OVER () AS units
                            FROM generate_series(1, 10000) AS n) AS allocated"""
            assert db.value(query) == total


def test_bad_arguments(db):
    for arguments, message in [
        ((5, "1,1", "3,3"), "minimums add up to more than the total"),
        ((MOST, "1,1", f"{MOST},{MOST}"), "minimums add up to more than the total"),
        ((5, "1,0", "1,3", "1,2"), "minimum 3 is above its maximum 2"),
        ((-1, "1"), "total must be at least 0"),
        ((5, "1", "-1"), "minimum must be at least 0"),
        ((5, "1", "", "-1"), "maximum must be at least 0"),
        (("NULL", "1"), "total must not be null"),
        (("nullif(n, 2)", "1,1"), "total must not be null"),
        (("n", "1,1"), "total must be the same"),
        *(((5, f"1,{share}"), "finite and not negative") for share in ("-1", "NaN", "Infinity")),
    ]:
        assert message in db.fails("22023", allocation(*arguments))
    db.fails("42804", allocation(5, "a", kind="text"))


def test_it_refuses_to_run_outside_a_window(db):
    db.fails("42809", "SELECT weighted_allocation(1, 5)")
    db.run(
        """CREATE OPERATOR ### (LEFTARG = "any", RIGHTARG = int8, FUNCTION = weighted_allocation)"""
    )
    db.fails("0A000", "SELECT 1 ### 5::int8")
