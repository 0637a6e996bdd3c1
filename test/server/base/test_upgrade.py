"""What was made on a released catalog works under this library, before and after the update."""

import pytest

MADE = """
    CREATE TABLE events AS SELECT id, 1 + id % 7 AS w FROM generate_series(1, 500) AS id;
    CREATE TABLE daily AS SELECT id % 3 AS day, cascade_sketch_agg(id, w, 200) AS s
                          FROM events GROUP BY 1;
    CREATE INDEX ON daily (cascade_count(s));
    CREATE MATERIALIZED VIEW rollup AS SELECT cascade_merge(s) FROM daily;
    CREATE VIEW seeded AS
    SELECT weighted_sample_wor(id, w, 5, 1), weighted_sample_wr(id, w, 5, 1),
           weighted_sample_bounded(id, w, 5, 2, 1), weighted_choice(id, w, 1) FROM events;
    CREATE VIEW sliding AS SELECT weighted_choice(id, w, 1) OVER (ROWS 9 PRECEDING) FROM events;
    CREATE VIEW unseeded AS
    SELECT cardinality(weighted_sample_wor(id, w, 5) || weighted_sample_wr(id, w, 5)
                       || weighted_sample_bounded(id, w, 5, 2) || weighted_choice(id, w))
    FROM events;
    CREATE VIEW read_back AS
    SELECT day, cascade_k(s), cascade_count(s || cascade_sketch_of(0, 1, 9)), r.*,
           cascade_total_weight(s), cascade_values(s, 0) AS ids,
           cascade_count(cascade_sketch_partitions('events', 'id', 'w', 3)) AS events
    FROM daily, cascade_rows(s) AS r"""
MADE_SINCE_0_2 = """
    CREATE INDEX ON events (w);
    CREATE INDEX ON events (weighted_ticket(id, exp_weight(w), 2026));
    CREATE UNIQUE INDEX ON daily (s);
    CREATE INDEX ON daily USING hash (s);
    CREATE TABLE arms (
        id int, arm text GENERATED ALWAYS AS (array_weighted_choice('{a,b}', '{1,2}', id)) STORED);
    INSERT INTO arms SELECT generate_series(1, 50);
    CREATE VIEW feed AS
    SELECT id FROM events ORDER BY weighted_ticket(id, exp_weight(w), 2026) LIMIT 9;
    CREATE VIEW audit AS
    SELECT weighted_sample_pps(id, w, 5, 1), weighted_sample_consistent(id, w, 5, 1) FROM events;
    CREATE VIEW swept AS
    SELECT cardinality(weighted_sample_pps(id, w, 5)), pps_threshold(w, 5), count(*)
    FROM events GROUP BY id % 2 ORDER BY 2;
    CREATE VIEW less AS
    SELECT day, s - cascade_sketch_of(3, 4, 1) FROM daily
    WHERE s = (SELECT s FROM daily WHERE day = 0)"""
MADE_SINCE_0_3 = """
    CREATE TABLE queue AS SELECT id, weighted_random(w) AS r FROM events;
    CREATE UNIQUE INDEX ON queue (r);
    CREATE VIEW next_up AS
    SELECT * FROM queue WHERE r > (SELECT r FROM queue ORDER BY r LIMIT 1) ORDER BY r LIMIT 9;
    CREATE VIEW shuffled AS
    SELECT count(DISTINCT id) FROM (SELECT id FROM events ORDER BY weighted_random(w) LIMIT 9) AS s;
    CREATE VIEW ruled AS
    SELECT cardinality(weighted_sample_quota(id, w, 9, id % 3, 2)) AS quota,
           cardinality(weighted_sample_budget(id, w, 2, 9)) AS budget FROM events;
    CREATE VIEW allocated AS
    SELECT w, weighted_allocation(count(*) * w, 50) OVER (ORDER BY w) AS free,
           weighted_allocation(w, 50, 5, 9) OVER (ORDER BY w) AS bounded FROM events GROUP BY w;
    CREATE VIEW estimated AS SELECT (pps_estimate(id % 2, w, 6, 0.95)).* FROM events;
    CREATE VIEW shares AS SELECT day, r.* FROM daily, cascade_shares(s, 0) AS r"""
RELEASES = {
    "0.1.0": MADE,
    "0.2.0": f"{MADE}; {MADE_SINCE_0_2}",
    "0.3.0": f"{MADE}; {MADE_SINCE_0_2}; {MADE_SINCE_0_3}",
}
RELATIONS = """SELECT relname FROM pg_class
               WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'v', 'm')"""

# Every member of the extension, with all that the catalogs say of it but OIDs.
CATALOG = """
    SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
           to_jsonb(p) - '{oid,prorettype,proargtypes,proallargtypes}'::text[],
           pg_get_function_result(p.oid), to_jsonb(a) - '{aggtranstype}'::text[]
    FROM pg_depend LEFT JOIN pg_proc p ON p.oid = objid LEFT JOIN pg_aggregate a ON aggfnoid = objid
    WHERE deptype = 'e'
      AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'cascade_sample')
    ORDER BY 1"""


@pytest.mark.parametrize("release", RELEASES)
def test_an_update_keeps_everything_and_equals_a_new_installation(db, server, release):
    with server.new_database(extension=False) as old:
        old.run(f"CREATE EXTENSION cascade_sample VERSION '{release}'; {RELEASES[release]}")
        before = {name: old.rows(f"TABLE {name}") for name in old.column(RELATIONS)}
        assert all(before.values())
        assert before["unseeded"] == [(16,)]
        assert len(before["read_back"]) == 500
        if release == "0.3.0":
            assert (before["shuffled"], before["ruled"]) == ([(9,)], [(6, 4)])

        old.run("ALTER EXTENSION cascade_sample UPDATE")
        with server.connect(old.database) as fresh:
            for session in (old, fresh):
                assert {name: session.rows(f"TABLE {name}") for name in before} == before
        if release == "0.3.0":
            old.run("SET enable_sort = off")
            assert "queue_r_idx" in [node.get("Index Name") for node in old.plan("TABLE next_up")]
            assert old.rows("TABLE next_up") == before["next_up"]
        assert old.rows(CATALOG) == db.rows(CATALOG)
        version = "SELECT extversion FROM pg_extension WHERE extname = 'cascade_sample'"
        assert old.value(version) == db.value(version) != release
