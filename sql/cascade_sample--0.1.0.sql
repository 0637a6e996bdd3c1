\echo Use "CREATE EXTENSION cascade_sample" to load this file. \quit

-- Support functions that the samplers share. An overload with one more bigint serves max_draws or
-- a seed.

CREATE FUNCTION cascade_sample_support(internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sample_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_sample_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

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

-- The cascade_sketch type

CREATE TYPE cascade_sketch;

CREATE FUNCTION cascade_sketch_in(cstring)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_out(cascade_sketch)
    RETURNS cstring AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_recv(internal)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_send(cascade_sketch)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_sketch_in(cstring) IS 'I/O';
COMMENT ON FUNCTION cascade_sketch_out(cascade_sketch) IS 'I/O';
COMMENT ON FUNCTION cascade_sketch_recv(internal) IS 'I/O';
COMMENT ON FUNCTION cascade_sketch_send(cascade_sketch) IS 'I/O';

CREATE TYPE cascade_sketch (
    INPUT = cascade_sketch_in, OUTPUT = cascade_sketch_out,
    RECEIVE = cascade_sketch_recv, SEND = cascade_sketch_send,
    INTERNALLENGTH = variable, STORAGE = extended
);
COMMENT ON TYPE cascade_sketch IS 'weighted random sample that can be stored, sent and merged';

-- Making sketches

CREATE FUNCTION cascade_sketch_transition(internal, anyelement, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME', 'cascade_wor_transition'
    LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_sketch_final(internal)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE AGGREGATE cascade_sketch_agg(value anyelement, weight "any", k bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_sketch_transition,
    FINALFUNC = cascade_sketch_final,
    COMBINEFUNC = cascade_sample_combine, SERIALFUNC = cascade_sample_serialize,
    DESERIALFUNC = cascade_sample_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE cascade_sketch_agg(anyelement, "any", bigint) IS 'sketch of the input rows';

-- It draws nothing, but it calls the value's output function.
CREATE FUNCTION cascade_sketch_of(value anyelement, weight "any", k bigint)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_sketch_of(anyelement, "any", bigint) IS 'sketch of one row';

CREATE FUNCTION cascade_sketch_partitions(
    relation regclass, value_column name, weight_column name, k bigint
) RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL UNSAFE;
COMMENT ON FUNCTION cascade_sketch_partitions(regclass, name, name, bigint)
    IS 'sketch of a partitioned table, each leaf being sketched where it lives';

-- Merging sketches

CREATE FUNCTION cascade_merge_transition(cascade_sketch, cascade_sketch)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME'
    LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_merge_final(cascade_sketch)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
COMMENT ON FUNCTION cascade_merge_transition(cascade_sketch, cascade_sketch)
    IS 'aggregate transition and combine function';
COMMENT ON FUNCTION cascade_merge_final(cascade_sketch) IS 'aggregate final function';

CREATE AGGREGATE cascade_merge(sketch cascade_sketch) (
    STYPE = cascade_sketch, SSPACE = 512, SFUNC = cascade_merge_transition,
    FINALFUNC = cascade_merge_final, COMBINEFUNC = cascade_merge_transition, PARALLEL = SAFE
);
COMMENT ON AGGREGATE cascade_merge(cascade_sketch) IS 'merge of sketches of disjoint sets of rows';

-- Labelled as random() is: each worker of a parallel join would get a different result.
CREATE FUNCTION cascade_merge_two(cascade_sketch, cascade_sketch)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION cascade_merge_two(cascade_sketch, cascade_sketch)
    IS 'implementation of || operator';

CREATE OPERATOR || (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_merge_two
);
COMMENT ON OPERATOR || (cascade_sketch, cascade_sketch)
    IS 'merge of two sketches of disjoint sets of rows';

-- Reading sketches. The forms that take a type call its input function, and so are only stable.

CREATE FUNCTION cascade_values(sketch cascade_sketch)
    RETURNS text[] AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_values(cascade_sketch) IS 'sampled values as text, in draw order';

CREATE FUNCTION cascade_values(sketch cascade_sketch, as_type anynonarray)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_values(cascade_sketch, anynonarray)
    IS 'sampled values as the type of the second argument, in draw order';

CREATE FUNCTION cascade_rows(sketch cascade_sketch)
    RETURNS TABLE (draw bigint, value text, weight float8, adjusted_weight float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rows(cascade_sketch)
    IS 'sampled rows, with adjusted weights for unbiased estimates';

CREATE FUNCTION cascade_rows(sketch cascade_sketch, as_type anyelement)
    RETURNS TABLE (draw bigint, value anyelement, weight float8, adjusted_weight float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rows(cascade_sketch, anyelement)
    IS 'sampled rows with values of the type of the second argument, and adjusted weights';

CREATE FUNCTION cascade_count(sketch cascade_sketch)
    RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_count(cascade_sketch) IS 'number of rows of positive weight seen';

CREATE FUNCTION cascade_total_weight(sketch cascade_sketch)
    RETURNS numeric AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_total_weight(cascade_sketch) IS 'exact sum of the weights seen';

CREATE FUNCTION cascade_k(sketch cascade_sketch)
    RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_k(cascade_sketch) IS 'most rows that the sketch holds';
