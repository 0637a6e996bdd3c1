"""Steers ORDER BY weighted_random() into each of its ways, and shows which one a plan took."""

SWEEP, PROBE = "cascade_sample.scan=sweep", "cascade_sample.scan=probe"
SHUFFLES = {
    "probes": PROBE,
    "batches": SWEEP,
    "one batch": f"{SWEEP} cascade_sample.debug_batch_size=0",
    "each in turn": f"{PROBE} cascade_sample.debug_probe_limit=3 cascade_sample.debug_batch_size=2",
}
WAYS = {"plain sort": "cascade_sample.scan=off"} | SHUFFLES

LOOPS = "enable_hashjoin=off enable_mergejoin=off enable_material=off enable_memoize=off"
WORKERS = "parallel_setup_cost=0 parallel_tuple_cost=0 min_parallel_table_scan_size=0"


def steer(session, way, more=""):
    settings = f"{WAYS[way]} {more}".split()
    session.run("RESET ALL;" + "".join(f"SET {setting};" for setting in settings))


def shuffle_in(session, query, options="COSTS"):
    """The node, or an empty dict."""
    plan = session.plan(query, options)
    return next(
        (node for node in plan if node.get("Custom Plan Provider") == "Weighted Shuffle"), {}
    )


def assert_way(session, way, query):
    method = {"plain sort": None, "batches": "sweep", "one batch": "sweep"}.get(way, "probe")
    assert shuffle_in(session, query).get("Method") == method, query


def repeated(query, trials=2000):
    """One array for each run of a query of one column, which has to mention `trial`."""
    return f"SELECT ARRAY({query}) FROM generate_series(1, {trials}) AS trial"
