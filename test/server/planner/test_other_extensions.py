"""A scan reads a table only if PostgreSQL's own paths would read just its heap."""

import os
import subprocess
from pathlib import Path

import pytest
from harness import ROOT

SCHEMA = """
    CREATE TABLE plain AS SELECT id, 1 + id % 3 AS w FROM generate_series(2, 2000) AS id;
    CREATE TABLE weights (w int PRIMARY KEY);
    INSERT INTO weights SELECT generate_series(0, 9);
    CREATE TABLE stashed AS TABLE plain;
    CREATE TABLE doubled AS TABLE plain;
    CREATE TABLE halved AS TABLE plain;
    CREATE TABLE unread () INHERITS (halved);
    INSERT INTO unread SELECT -id, w FROM plain;
    CREATE TABLE chunks (LIKE plain) PARTITION BY RANGE (id);
    CREATE TABLE stashed_chunk PARTITION OF chunks FOR VALUES FROM (0) TO (1000);
    CREATE TABLE plain_chunk PARTITION OF chunks DEFAULT;
    INSERT INTO chunks TABLE plain;
    CREATE TABLE parent (LIKE plain);
    CREATE TABLE stashed_child () INHERITS (parent);
    INSERT INTO stashed_child TABLE plain"""
IDS = list(range(2, 2001))
# What each table holds, and whether that is just its heaps.
TABLES = {
    "plain": (IDS, True),
    "stashed": ([1, *IDS], False),
    "doubled": (sorted(IDS * 2), False),
    "halved": (IDS, False),
    "chunks": ([1, *IDS], False),
    "chunks WHERE id >= 1000": (IDS[998:], True),
    "parent": ([1, *IDS], False),
}
JOINED = "(SELECT * FROM {}) AS s LEFT JOIN weights USING (w) WHERE weights.w IS DISTINCT FROM -1"
QUERIES = [
    "SELECT unnest(weighted_sample_wor(id, w, 9999)) FROM {}",
    "SELECT unnest(weighted_sample_wor(id, 1, 9999)) FROM {}",
    "SELECT unnest(weighted_sample_wor(id, w, 9999)) FROM {} GROUP BY w",
    "SELECT id FROM {} ORDER BY weighted_random(w) LIMIT 9999",
    "SELECT id FROM {} ORDER BY weighted_random(1) LIMIT 9999",
    f"SELECT id FROM {JOINED} ORDER BY weighted_random(w) LIMIT 9999",
    f"SELECT unnest(weighted_sample_wor(id, w, 9999)) FROM {JOINED}",
]


@pytest.fixture(scope="module")
def module():
    library = Path(os.environ["CASCADE_WORKSPACE"]) / f"extra_rows_{os.getpid()}.so"
    headers = subprocess.check_output([os.environ["PG_CONFIG"], "--includedir-server"], text=True)
    subprocess.run(
        [os.environ.get("CXX", "g++"), "-std=c++20", "-shared", "-fPIC", "-Wno-register"]
        + ["-I", ROOT / "src", "-isystem", headers.strip(), "-o", library]
        + [ROOT / "test/modules/extra_rows.cpp"],
        check=True,
    )
    library.chmod(0o755)
    return library


@pytest.mark.parametrize("first", ["ours", "theirs"])
def test_rows_that_a_hook_adds_or_hides(db, server, module, first):
    db.run(SCHEMA)
    for table in db.column("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"):
        db.run(f"CREATE INDEX ON {table} (w); ANALYZE {table}")
    loads = ["LOAD 'cascade_sample'", f"LOAD '{module}'"]
    with server.connect(db.database) as fresh:
        fresh.run(";".join(loads if first == "ours" else loads[::-1]))
        for scan in ("off", "auto", "sweep", "probe"):
            fresh.run(f"SET cascade_sample.scan = {scan}")
            for table, (ids, is_plain) in TABLES.items():
                for query in (text.format(table) for text in QUERIES):
                    assert sorted(fresh.column(query)) == ids, (scan, query)
                    # Probes do not serve groups, so there cost chooses.
                    if scan != "auto" and not (scan == "probe" and "GROUP BY" in query):
                        assert bool(fresh.scan(query)) == (is_plain and scan != "off"), (
                            scan,
                            query,
                        )
