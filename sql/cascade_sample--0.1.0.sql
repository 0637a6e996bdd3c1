\echo Use "CREATE EXTENSION cascade_sample" to load this file. \quit

-- Support functions that all samplers share

CREATE FUNCTION cascade_sample_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sample_combine(internal, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_serialize(internal) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
CREATE FUNCTION cascade_sample_deserialize(bytea, internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
CREATE FUNCTION cascade_sample_final(internal, anynonarray, "any", bigint) RETURNS anyarray
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_final(internal, anynonarray, "any", bigint, bigint) RETURNS anyarray
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE FUNCTION cascade_wor_transition(internal, anynonarray, "any", bigint) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_wor_transition(internal, anynonarray, "any", bigint, bigint) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c SUPPORT cascade_sample_support;

CREATE AGGREGATE weighted_sample_wor(value anynonarray, weight "any", k bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_wor_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_sample_combine, SERIALFUNC = cascade_sample_serialize,
    DESERIALFUNC = cascade_sample_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_wor(anynonarray, "any", bigint)
    IS 'weighted random sample of k values without replacement, in draw order';

CREATE AGGREGATE weighted_sample_wor(value anynonarray, weight "any", k bigint, seed bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_wor_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA
);
COMMENT ON AGGREGATE weighted_sample_wor(anynonarray, "any", bigint, bigint)
    IS 'repeatable weighted random sample of k values without replacement, in draw order';
