\echo Use "CREATE EXTENSION cascade_sample" to load this file. \quit

-- Support functions that the samplers share. An overload with one more bigint serves max_draws or
-- a seed.

CREATE FUNCTION cascade_sample_support(internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sample_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
CREATE FUNCTION cascade_sample_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;

CREATE FUNCTION cascade_sample_final(internal, anynonarray, "any", bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_final(internal, anynonarray, "any", bigint, bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_final(internal, anynonarray, "any", bigint, bigint, bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE FUNCTION cascade_frame_sample(internal, anynonarray, "any", bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_sample(internal, anynonarray, "any", bigint, bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_sample(internal, anynonarray, "any", bigint, bigint, bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE FUNCTION cascade_frame_leave(internal, anyelement, "any")
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_leave(internal, anyelement, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_leave(internal, anyelement, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_leave(internal, anyelement, "any", bigint, bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

-- Aggregates with the same transition function and arguments would share a state, and so a draw.
-- That is why each sampler has its own. The seeded forms are parallel unsafe, not just restricted,
-- because even a parallel scan below them would change the order of their rows.

-- weighted_sample_wor

CREATE FUNCTION cascade_wor_transition(internal, anynonarray, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_wor_transition(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_wor_enter(internal, anynonarray, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_wor_enter(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE AGGREGATE weighted_sample_wor(value anynonarray, weight "any", k bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_wor_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_wor_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_sample, MFINALFUNC_EXTRA,
    COMBINEFUNC = cascade_sample_combine, SERIALFUNC = cascade_sample_serialize,
    DESERIALFUNC = cascade_sample_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_wor(anynonarray, "any", bigint)
    IS 'weighted random sample of k values without replacement, in draw order';

CREATE AGGREGATE weighted_sample_wor(value anynonarray, weight "any", k bigint, seed bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_wor_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_wor_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_sample, MFINALFUNC_EXTRA,
    PARALLEL = UNSAFE
);
COMMENT ON AGGREGATE weighted_sample_wor(anynonarray, "any", bigint, bigint)
    IS 'repeatable weighted random sample of k values without replacement, in draw order';

-- weighted_sample_wr

CREATE FUNCTION cascade_wr_transition(internal, anynonarray, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_wr_transition(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_wr_enter(internal, anynonarray, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_wr_enter(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE AGGREGATE weighted_sample_wr(value anynonarray, weight "any", k bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_wr_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_wr_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_sample, MFINALFUNC_EXTRA,
    COMBINEFUNC = cascade_sample_combine, SERIALFUNC = cascade_sample_serialize,
    DESERIALFUNC = cascade_sample_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_wr(anynonarray, "any", bigint)
    IS 'weighted random sample of k values with replacement';

CREATE AGGREGATE weighted_sample_wr(value anynonarray, weight "any", k bigint, seed bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_wr_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_wr_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_sample, MFINALFUNC_EXTRA,
    PARALLEL = UNSAFE
);
COMMENT ON AGGREGATE weighted_sample_wr(anynonarray, "any", bigint, bigint)
    IS 'repeatable weighted random sample of k values with replacement';

-- weighted_sample_bounded

CREATE FUNCTION cascade_bounded_transition(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_bounded_transition(internal, anynonarray, "any", bigint, bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_bounded_enter(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_bounded_enter(internal, anynonarray, "any", bigint, bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE AGGREGATE weighted_sample_bounded(
    value anynonarray, weight "any", k bigint, max_draws bigint
) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_bounded_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_bounded_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_sample, MFINALFUNC_EXTRA,
    COMBINEFUNC = cascade_sample_combine, SERIALFUNC = cascade_sample_serialize,
    DESERIALFUNC = cascade_sample_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_bounded(anynonarray, "any", bigint, bigint)
    IS 'weighted random sample of k values, at most max_draws from each row';

CREATE AGGREGATE weighted_sample_bounded(
    value anynonarray, weight "any", k bigint, max_draws bigint, seed bigint
) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_bounded_transition,
    FINALFUNC = cascade_sample_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_bounded_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_sample, MFINALFUNC_EXTRA,
    PARALLEL = UNSAFE
);
COMMENT ON AGGREGATE weighted_sample_bounded(anynonarray, "any", bigint, bigint, bigint)
    IS 'repeatable weighted random sample of k values, at most max_draws from each row';

-- weighted_choice

CREATE FUNCTION cascade_choice_transition(internal, anyelement, "any")
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_choice_transition(internal, anyelement, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_choice_enter(internal, anyelement, "any")
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_choice_enter(internal, anyelement, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_choice_final(internal, anyelement, "any")
    RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_choice_final(internal, anyelement, "any", bigint)
    RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_choice(internal, anyelement, "any")
    RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_frame_choice(internal, anyelement, "any", bigint)
    RETURNS anyelement AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE AGGREGATE weighted_choice(value anyelement, weight "any") (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_choice_transition,
    FINALFUNC = cascade_choice_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_choice_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_choice, MFINALFUNC_EXTRA,
    COMBINEFUNC = cascade_sample_combine, SERIALFUNC = cascade_sample_serialize,
    DESERIALFUNC = cascade_sample_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_choice(anyelement, "any")
    IS 'weighted random choice of one value';

CREATE AGGREGATE weighted_choice(value anyelement, weight "any", seed bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_choice_transition,
    FINALFUNC = cascade_choice_final, FINALFUNC_EXTRA,
    MSTYPE = internal, MSFUNC = cascade_choice_enter, MINVFUNC = cascade_frame_leave,
    MFINALFUNC = cascade_frame_choice, MFINALFUNC_EXTRA,
    PARALLEL = UNSAFE
);
COMMENT ON AGGREGATE weighted_choice(anyelement, "any", bigint)
    IS 'repeatable weighted random choice of one value';
