import gc
import os
from pathlib import Path

import pytest
from harness import Server

pytest.register_assert_rewrite("comparisons")

# Tests fetch many small lists, and looking for cycles among them would take most of Python's time.
gc.set_threshold(1_000_000)


@pytest.fixture(scope="session")
def server():
    frugal = ("autovacuum=off", "full_page_writes=off", "wal_init_zero=off", "max_connections=30")
    with Server("main", "jit=off", *frugal) as running:
        yield running


@pytest.fixture
def db(server):
    """A session in a new database that has the extension."""
    with server.new_database() as session:
        yield session
    server.assert_no_crash()
    # At once, while its files are cheap to remove. Hundreds would fill gigabytes.
    server.drop_database(session)


@pytest.fixture
def real_data(db):
    """Loads one of the optional data files into a table of the same name."""

    def load(name, columns):
        directory = os.environ.get("CASCADE_SAMPLE_DATA")
        if not directory or not (path := Path(directory) / f"{name}.csv").exists():
            pytest.skip(f"{name}.csv is not in $CASCADE_SAMPLE_DATA")
        db.run(f"CREATE TABLE {name} ({columns})")
        with db.connection.cursor().copy(f"COPY {name} FROM STDIN (FORMAT csv, HEADER)") as copy:
            copy.write(path.read_bytes())

    return load
