"""The law of probes through part of an index or none, and of giving up into another plan."""

from collections import Counter

import pytest
from drawers import below, children_of, give_up_midway
from laws import assert_law, labelled, labelled_law, misfit
from trials import as_samples
from untidy import CLASS_OF, CLASSES, PARALLEL, SAMPLERS, SHAPES, create, outcomes, trials_of

TRIALS = 4000
# A row of any other shop is given a value that has no class.
OF_SHOP_2 = "(id + 9999 * (shop - 2),"
CALLS = [(call.replace("(id,", OF_SHOP_2), k, max_draws) for call, k, max_draws in SAMPLERS]
CALL, LAW = CALLS[0][0], labelled_law(CLASSES, *CALLS[0][1:])


def create_shops(db, shape="plain", indexes=("shop, w",), **options):
    create(db, shape, indexes=indexes, shops=3, **options)
    db.run("SET cascade_sample.scan = probe; SET plan_cache_mode = force_generic_plan")


def probed(db, query):
    """The scan's node, which must have drawn by probes alone."""
    node = db.scan(query)
    assert (node["Method"], node["Gave Up"]) == ("probe", False)
    assert node["Rows Swept"] == 0
    assert node["Probes"] >= node["Actual Loops"] >= 100
    return node


@pytest.mark.parametrize("shape", SHAPES)
def test_a_tenant(db, shape):
    create_shops(db, shape)
    for call, k, max_draws in CALLS if shape == "plain" else CALLS[:1]:
        assert probed(db, trials_of(call, 100, "shop = 2"))["Index Cond"] == "(shop = 2)"
        query = trials_of(call, TRIALS, "shop = 2")
        assert_law(outcomes(db, query), labelled_law(CLASSES, k, max_draws))


def test_a_tenant_from_a_parameter(db):
    create_shops(db, indexes=["shop DESC, w DESC"])
    db.run(f"PREPARE drawn(bigint, int) AS {trials_of(CALL, '$2', 'shop = $1')}")
    assert "$1" in probed(db, "EXECUTE drawn(2, 100)")["Index Cond"]
    assert_law(outcomes(db, f"EXECUTE drawn(2, {TRIALS})"), LAW)


def test_a_tenant_from_an_outer_row(db):
    create_shops(db, "partitioned")
    call = CALL.replace("- 2", "- 1 - n % 3")
    assert "n % 3" in probed(db, trials_of(call, 100, "shop = 1 + n % 3"))["Index Cond"]
    assert_law(outcomes(db, trials_of(call, TRIALS, "shop = 1 + n % 3")), LAW)


@pytest.mark.parametrize(
    ("bounds", "classes"),
    [("w < 520", {1, 2, 3, 4}), ("w > 2", {0, 1, 2}), ("w BETWEEN 18 AND 220", {1, 2})],
)
def test_a_range_of_weights(db, bounds, classes):
    create_shops(db)
    where = f"shop = 2 AND {bounds}"
    assert "(w " in probed(db, trials_of(CALL, 100, where))["Index Cond"]
    kept = [(weight, rows * (c in classes)) for c, (weight, rows) in enumerate(CLASSES)]
    assert_law(outcomes(db, trials_of(CALL, TRIALS, where)), labelled_law(kept, 3, 1))


def test_a_biased_tenant_is_caught(db):
    create_shops(db, bias=2)
    probed(db, trials_of(CALL, 100, "shop = 2"))
    assert misfit(outcomes(db, trials_of(CALL, TRIALS, "shop = 2")), LAW)


def history_of(row):
    """Where weights are equal, rows differ only in how they are stored."""
    return "moved" if row % 9 == 2 else "HOT" if row % 10 in (1, 3) else row > 283


HISTORIES = Counter(map(history_of, [*CLASS_OF, *range(1001, 1021)]))
HISTORY_OF = {
    row: list(HISTORIES).index(history_of(row)) for row in [*CLASS_OF, *range(1001, 1021)]
}


def uniform_misfit(db, query, max_draws):
    samples = [labelled(sample, HISTORY_OF) for sample in db.column(query)]
    return misfit(samples, labelled_law([(1, rows) for rows in HISTORIES.values()], 2, max_draws))


@pytest.mark.parametrize(
    ("shape", "weight"),
    [("plain", "1"), ("partitioned", "0.1"), ("plain", "$2"), ("partitioned", "sqrt(n)")],
)
def test_a_constant_weight_with_no_index(db, shape, weight):
    create(db, shape, indexes=["w"])
    db.run("DROP INDEX t_w_idx")
    db.run("SET cascade_sample.scan = probe; SET plan_cache_mode = force_generic_plan")
    for sampler, max_draws in (("wor", 1), ("wr", 2)):
        query = trials_of(f"weighted_sample_{sampler}(id, {weight}, 2)", "$1")
        db.run(f"PREPARE {sampler}(int, float8) AS {query}")
        node = probed(db, f"EXECUTE {sampler}(100, 1e-300)")
        assert "Index" not in node
        assert not uniform_misfit(db, f"EXECUTE {sampler}({TRIALS}, 1e-300)", max_draws)


@pytest.mark.parametrize("index", ["shop", "shop, w"])
def test_a_constant_weight_through_the_filters_index(db, index):
    create_shops(db, indexes=[index])
    # So many other rows that the heap has a far higher bound.
    db.run("INSERT INTO t (shop) SELECT 4 FROM generate_series(1, 10000); ANALYZE t")
    for sampler, max_draws in (("wor", 1), ("wr", 2)):
        call = f"weighted_sample_{sampler}{OF_SHOP_2} 3, 2)"
        node = probed(db, trials_of(call, 100, "shop = 2"))
        assert node["Index Cond"] == "(shop = 2)"
        assert not uniform_misfit(db, trials_of(call, TRIALS, "shop = 2"), max_draws)


@pytest.mark.parametrize("indexes", [[], ["shop"]])
def test_rows_that_count_twice_are_caught(db, indexes):
    create_shops(db, indexes=indexes)
    db.run("INSERT INTO t SELECT * FROM t WHERE id % 10 IN (1, 3)")
    call = f"weighted_sample_wr{OF_SHOP_2} 1, 2)"
    probed(db, trials_of(call, 100, "shop = 2"))
    assert uniform_misfit(db, trials_of(call, TRIALS, "shop = 2"), 2)


# What probes give up into: settings, a filter that keeps shop 2, and that plan's top node.
OTHER_PLANS = {
    "an index scan": (
        "SET enable_seqscan = off; SET enable_bitmapscan = off",
        "shop = 2",
        "Index Scan",
    ),
    "a bitmap scan": (
        "SET enable_seqscan = off",
        "shop = 2 AND (id < 250 OR id > 249 AND id < 999)",
        "Bitmap Heap Scan",
    ),
    "a sweep": ("SET random_page_cost = 1000", "shop = 2", None),
    "a parallel sweep": (
        f"SET random_page_cost = 1e6; {PARALLEL}; SET max_parallel_workers_per_gather = 2",
        "shop = 2",
        "Gather",
    ),
}


def give_up_into(db, other_plan):
    """Returns the filter, having checked that the other plan is often needed after a draw."""
    settings, where, child = OTHER_PLANS[other_plan]
    db.run(settings)
    give_up_midway(db, *(trials_of(call, "{}", where) for call in (CALLS[3][0], CALL)))
    nodes = (db.scan(f"SELECT {CALL} FROM t WHERE {where}") for _ in range(100))
    node = next(node for node in nodes if node["Gave Up"])
    assert node["Rows Swept"] > 0
    ran = [part["Node Type"] for part in below(children_of(node)[0]) if part["Actual Loops"]]
    assert child in ran if child else ran == ["Custom Scan"]
    return where


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("other_plan", list(OTHER_PLANS)[:3])
def test_giving_up_midway(db, other_plan, shape):
    create_shops(db, shape, ["shop, w", "id"])
    where = give_up_into(db, other_plan)
    for call, k, max_draws in CALLS[:3] if shape == "plain" else CALLS[:1]:
        query = trials_of(call, 2500, where)
        assert_law(outcomes(db, query), labelled_law(CLASSES, k, max_draws))


def test_giving_up_on_a_biased_table_is_caught(db):
    create_shops(db, bias=2)
    where = give_up_into(db, "an index scan")
    assert misfit(outcomes(db, trials_of(CALL, 2500, where)), LAW)


@pytest.mark.parametrize(("bias", "trials"), [(1, 200), (10, 130)])
def test_giving_up_into_a_parallel_sweep(db, bias, trials):
    create_shops(db, "partitioned", bias=bias)
    db.run("SET parallel_leader_participation = off")
    query = f"SELECT {CALL} FROM t WHERE {give_up_into(db, 'a parallel sweep')}"
    # A subquery that is run again gets no workers, so each trial is a statement.
    results = as_samples(db.value(query) for _ in range(trials))
    assert bool(misfit([labelled(sample, CLASS_OF) for sample in results], LAW)) == (bias != 1)
