\echo Use "ALTER EXTENSION cascade_sample UPDATE" to load this file. \quit

-- The planner loads the library when it calls our support function. For a window call it looks for
-- that on the aggregate itself, where no command can put it.
UPDATE pg_catalog.pg_proc AS aggregate SET prosupport = transition.prosupport
FROM pg_catalog.pg_aggregate, pg_catalog.pg_proc AS transition
WHERE aggregate.oid = aggfnoid::pg_catalog.oid AND transition.oid = aggtransfn::pg_catalog.oid
  AND transition.prosupport::pg_catalog.oid
      = 'cascade_sample_support(internal)'::pg_catalog.regprocedure::pg_catalog.oid;
