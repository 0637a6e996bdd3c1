"""Throwaway servers, reached through libpq (which psycopg wraps)."""

import json
import os
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

import psycopg
import pytest

ROOT = Path(__file__).resolve().parents[2]


def examples(page, language="sql"):
    """The code blocks of a page. Those marked pgsql need more than the README's table."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.S | re.M)


def private_kilobytes(db):
    status = db.value("SELECT pg_read_file('/proc/self/status')")
    return int(re.search(r"RssAnon:\s*(\d+)", status)[1])


class Session:
    def __init__(self, connection):
        self.connection = connection
        self.notices = []
        connection.add_notice_handler(
            lambda n: self.notices.append((n.severity, n.message_primary, n.message_hint))
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.connection.close()

    @property
    def warnings(self):
        """A leaked pin or relation is one."""
        return [notice for notice in self.notices if notice[0] == "WARNING"]

    def run(self, query, *parameters, **options):
        return self.connection.execute(query, parameters or None, **options)

    def rows(self, query, *parameters, **options):
        return self.run(query, *parameters, **options).fetchall()

    def column(self, query, *parameters, **options):
        return [row[0] for row in self.rows(query, *parameters, **options)]

    def value(self, query, *parameters, **options):
        (value,) = self.column(query, *parameters, **options)
        return value

    def fails(self, sqlstate, query, *parameters):
        """The error's whole text. The connection must still work afterwards."""
        with pytest.raises(psycopg.Error) as caught:
            self.run(query, *parameters)
        assert caught.value.sqlstate == sqlstate, caught.value
        assert self.value("SELECT 1") == 1
        return str(caught.value)

    def plan(self, query, options="ANALYZE, VERBOSE"):
        """Every node of the plan, parents first."""

        def walk(node):
            yield node
            for child in node.get("Plans", []):
                yield from walk(child)

        result = self.value(f"EXPLAIN ({options}, TIMING off, FORMAT JSON) {query}")
        if isinstance(result, str | bytes):
            result = json.loads(result)
        return list(walk(result[0]["Plan"]))

    def scan(self, query, options="ANALYZE"):
        """The node of our scan, or an empty dict if the plan has none."""
        return next((node for node in self.plan(query, options) if "Method" in node), {})

    @property
    def version(self):
        return self.connection.info.server_version // 10000


class Server:
    def __init__(self, name, *settings, wrapper=None):
        self.directory = Path(os.environ["CASCADE_WORKSPACE"]) / f"{name}-{os.getpid()}"
        self.settings = settings
        self.environment = os.environ | ({"SERVER_WRAPPER": wrapper} if wrapper else {})
        self.databases = 0

    def control(self, action, *arguments):
        if admin := vars(self).pop("admin", None):
            admin.connection.close()
        command = [ROOT / "scripts/lib/server", action, self.directory, *arguments]
        subprocess.run(command, check=True, env=self.environment)

    def __enter__(self):
        self.control("start", *self.settings)
        return self

    def __exit__(self, *_):
        self.control("stop")

    def dsn(self, database, user="postgres"):
        return f"host={self.directory} port=5432 dbname={database} user={user}"

    def connect(self, database, user="postgres"):
        return Session(
            psycopg.connect(
                self.dsn(database, user),
                autocommit=True,
                prepare_threshold=10**9,  # only on request
                client_encoding="UTF8",
            )
        )

    @cached_property
    def admin(self):
        return self.connect("postgres")

    def drop_database(self, session):
        self.admin.run(f"DROP DATABASE {session.database} WITH (FORCE)")

    def copy_database(self, name, template, options=""):
        quickly = "STRATEGY file_copy" if self.admin.version >= 15 else ""
        self.admin.run(f"CREATE DATABASE {name} TEMPLATE {template} {quickly} {options}")
        session = self.connect(name)
        session.database = name
        return session

    @cached_property
    def template(self):
        with self.copy_database("extended", "template0") as session:
            session.run("CREATE EXTENSION cascade_sample")
        return session.database

    def new_database(self, options="", extension=True):
        self.databases += 1
        is_usual = extension and not options
        template = self.template if is_usual else "template0"
        session = self.copy_database(f"test{self.databases}", template, options)
        if extension:
            session.run("LOAD 'cascade_sample'" if is_usual else "CREATE EXTENSION cascade_sample")
        return session

    def after_waiting(self, session, blocker, action):
        """action()'s result, once it has waited for another transaction to commit `blocker`."""
        waits = f"SELECT pg_blocking_pids({session.connection.info.backend_pid}) <> '{{}}'"
        with ThreadPoolExecutor() as pool, self.connect(session.database) as other:
            other.run(f"BEGIN; {blocker}")
            result = pool.submit(action)
            while not other.value(waits):
                assert not result.done(), f"it did not wait, and gave {result.result()}"
                time.sleep(0.005)
            other.run("COMMIT")
            return result.result()

    def assert_no_crash(self):
        log = (self.directory / "log").read_bytes()
        signs = (b"terminated by signal", b"TRAP:", b"PANIC:", b"Sanitizer")
        assert not [log[at : at + 500] for sign in signs if (at := log.find(sign)) >= 0]
