"""Installing as an ordinary user, and misusing the support functions."""

import json
import re

import psycopg
import pytest
from harness import ROOT

PLANTED = [
    "cascade_sketch_agg(int, int, bigint)",
    "cascade_merge(anyelement)",
    "cascade_merge(text)",
    "cascade_wor_transition(text, int, int, bigint)",
    "cascade_sample_support(anyelement)",
    "cascade_sketch_in(text)",
    "cascade_merge_two(anyelement, anyelement)",
    "cascade_merge_text_left(varchar, anyelement)",
    "cascade_merge_text_right(anyelement, text)",
    "cascade_merge_final(anyelement)",
    "format(text, name)",
    "random()",
]


def test_an_ordinary_user_installs_beside_planted_objects(server):
    with server.new_database(extension=False) as admin:
        user = f"installer_{admin.database}"
        admin.run(f"CREATE USER {user}; GRANT CREATE ON DATABASE {admin.database} TO {user}")
        with server.connect(admin.database, user) as db:
            db.run('CREATE SCHEMA "Off Path"; CREATE DOMAIN "Off Path".int8 AS text')
            db.run('CREATE DOMAIN "Off Path".text AS int')
            for signature in PLANTED:
                db.run(
                    f"""CREATE FUNCTION "Off Path".{signature} RETURNS int LANGUAGE plpgsql
                        AS $$ BEGIN RAISE 'planted function called'; END $$"""
                )
            db.run('CREATE EXTENSION cascade_sample SCHEMA "Off Path"')
            db.run("CREATE TEMP TABLE t AS SELECT 7 AS id, 1 AS w")
            assert db.value('SELECT "Off Path".weighted_sample_wor(id, w, 5) FROM t') == [7]
            query = """SELECT "Off Path".cascade_values(s OPERATOR("Off Path".||) s)
                       FROM "Off Path".cascade_sketch_partitions('t', 'id', 'w', 5) AS s"""
            assert db.value(query) == ["7", "7"]
            assert db.value(query.replace("||) s", "||) s::text")) == ["7", "7"]

        admin.run("ALTER EXTENSION cascade_sample SET SCHEMA public; CREATE TABLE t AS SELECT 1 id")
        assert (
            admin.value("SELECT cascade_count(cascade_sketch_partitions('t', 'id', 'id', 1))") == 1
        )


def test_support_functions_refuse_a_direct_call(db):
    functions = db.rows(
        """SELECT DISTINCT p.proname, ARRAY(SELECT unnest(p.proargtypes)::regtype::text)
           FROM pg_aggregate, pg_proc t, pg_proc p
           WHERE t.oid = aggtransfn AND p.proname LIKE 'cascade%' AND p.oid IN (
               aggtransfn, aggfinalfn, aggcombinefn, aggserialfn, aggdeserialfn,
               aggmtransfn, aggminvtransfn, aggmfinalfn, t.prosupport)"""
    )
    assert len(functions) > 30
    examples = {"internal": "NULL", "bytea": "''", "cascade_sketch": "cascade_sketch_of(1, 1, 1)"}
    # Recent minor releases stop such a call before it gets to us.
    with pytest.raises(psycopg.Error) as probe:
        db.run("SELECT int8_avg_accum(NULL, 1)")
    parser_refuses_internal = probe.value.sqlstate == "42883"
    for name, types in functions:
        call = f"SELECT {name}({', '.join(examples.get(t, '1') for t in types)}) IS NULL"
        db.fails("42883" if parser_refuses_internal and "internal" in types else "0A000", call)


@pytest.mark.parametrize("name", ["debian/changelog", "META.json"])
def test_packages_have_the_extensions_version(db, name):
    version = db.value("SELECT extversion FROM pg_extension WHERE extname = 'cascade_sample'")
    text = (ROOT / name).read_text()
    if name == "META.json":
        provided = json.loads(text)["provides"]["cascade_sample"]
        assert json.loads(text)["version"] == provided["version"] == version
        assert (ROOT / provided["file"]).exists()
    else:
        assert re.match(r"\S+ \((.*?)\)", text)[1] == version


def test_the_module_reports_its_name_and_version(db):
    if db.version < 18:
        pytest.skip("modules have names from PostgreSQL 18")
    db.run("SELECT weighted_choice(1, 1)")
    assert db.rows(
        "SELECT module_name, version FROM pg_get_loaded_modules() WHERE file_name ~ 'cascade'"
    ) == db.rows("SELECT extname, extversion FROM pg_extension WHERE extname = 'cascade_sample'")
