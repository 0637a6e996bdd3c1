\echo Use "ALTER EXTENSION cascade_sample UPDATE" to load this file. \quit

-- Volatile samplers
--
-- Each aggregate that draws at random is marked volatile, so that the planner copies it nowhere
-- that it would not copy random(). Once the planner is past those decisions, it puts an immutable
-- twin in its place. Identical calls then share a draw, sliding windows keep their state, and
-- postgres_fdw ships the call.

DO $$
DECLARE
    script_path pg_catalog.text := pg_catalog.current_setting('search_path');
    support pg_catalog.regprocedure := 'cascade_sample_support(internal)';
    sampler record;
BEGIN
    -- The installer's schema may hold functions and operators that match better than PostgreSQL's.
    PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    FOR sampler IN
        SELECT format('%s.%I', p.pronamespace::regnamespace, p.proname || '_twin') AS twin, p.*, a.*
        FROM pg_proc AS p
        JOIN pg_aggregate AS a ON a.aggfnoid = p.oid
        JOIN pg_proc AS transition ON transition.oid = a.aggtransfn
        WHERE transition.prosupport = support AND p.proowner = transition.proowner
          AND EXISTS (SELECT FROM pg_depend
                      WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e')
        ORDER BY p.oid
    LOOP
        EXECUTE format('CREATE AGGREGATE %s(%s) (%s)',
            sampler.twin, pg_get_function_arguments(sampler.oid), concat_ws(', ',
                'STYPE = ' || sampler.aggtranstype::regtype,
                'SSPACE = ' || sampler.aggtransspace,
                'SFUNC = ' || sampler.aggtransfn,
                'FINALFUNC = ' || sampler.aggfinalfn,
                'FINALFUNC_EXTRA = ' || sampler.aggfinalextra,
                'COMBINEFUNC = ' || nullif(sampler.aggcombinefn::oid, 0)::regproc,
                'SERIALFUNC = ' || nullif(sampler.aggserialfn::oid, 0)::regproc,
                'DESERIALFUNC = ' || nullif(sampler.aggdeserialfn::oid, 0)::regproc,
                'MSTYPE = ' || nullif(sampler.aggmtranstype, 0)::regtype,
                'MSFUNC = ' || nullif(sampler.aggmtransfn::oid, 0)::regproc,
                'MINVFUNC = ' || nullif(sampler.aggminvtransfn::oid, 0)::regproc,
                'MFINALFUNC = ' || nullif(sampler.aggmfinalfn::oid, 0)::regproc,
                'MFINALFUNC_EXTRA = ' || sampler.aggmfinalextra,
                'PARALLEL = ' || CASE sampler.proparallel WHEN 's' THEN 'SAFE' ELSE 'UNSAFE' END));
        EXECUTE format('COMMENT ON AGGREGATE %s(%s) IS %L',
            sampler.twin, pg_get_function_arguments(sampler.oid),
            format('stands for %s in plans; not to be called', sampler.proname));
    END LOOP;
    PERFORM set_config('search_path', script_path, true);
END
$$;

-- No command can mark an aggregate volatile, or give it the support function that makes the planner
-- load the library for a window call. So pg_upgrade loses both, and this sets them again. Anyone
-- may call it, since it can only put the catalog right.
CREATE FUNCTION cascade_repair() RETURNS void
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    UPDATE pg_proc AS sampler SET (provolatile, prosupport) = (wanted.volatility, support.oid)
    FROM pg_aggregate, pg_proc AS transition, pg_proc AS support, pg_depend, pg_extension,
         (VALUES (false, 'v'::"char"), (true, 'i')) AS wanted(is_twin, volatility)
    WHERE aggfnoid = sampler.oid AND transition.oid = aggtransfn
      AND support.oid = transition.prosupport AND support.prosrc = 'cascade_sample_support'
      AND (classid, objid, deptype) = ('pg_proc'::regclass, sampler.oid, 'e')
      AND refobjid = pg_extension.oid AND extname = 'cascade_sample'
      AND sampler.proowner = transition.proowner
      AND wanted.is_twin = (sampler.proname ~ '_twin$')
      AND (sampler.provolatile, sampler.prosupport::oid) <> (wanted.volatility, support.oid)
$$;
COMMENT ON FUNCTION cascade_repair() IS 'restores what pg_upgrade loses of the samplers';

SELECT cascade_repair();

-- So that the planner loads the library, which keeps a call in FROM from being memoized.
ALTER FUNCTION array_weighted_choice(anycompatiblearray, "any") SUPPORT cascade_sample_support;
ALTER FUNCTION array_weighted_sample(anycompatiblearray, "any", bigint)
    SUPPORT cascade_sample_support;

-- Text beside a sketch

-- Without these, PostgreSQL's own || would turn the sketch into text and join the two. An untyped
-- literal or NULL beside a sketch is still taken for a sketch.
CREATE FUNCTION cascade_merge_text_right(cascade_sketch, text)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION cascade_merge_text_right(cascade_sketch, text)
    IS 'implementation of || operator';
CREATE OPERATOR || (LEFTARG = cascade_sketch, RIGHTARG = text, FUNCTION = cascade_merge_text_right);
COMMENT ON OPERATOR || (cascade_sketch, text) IS 'merge of a sketch and the text of another';

CREATE FUNCTION cascade_merge_text_left(text, cascade_sketch)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION cascade_merge_text_left(text, cascade_sketch)
    IS 'implementation of || operator';
CREATE OPERATOR || (LEFTARG = text, RIGHTARG = cascade_sketch, FUNCTION = cascade_merge_text_left);
COMMENT ON OPERATOR || (text, cascade_sketch) IS 'merge of the text of a sketch and another';
