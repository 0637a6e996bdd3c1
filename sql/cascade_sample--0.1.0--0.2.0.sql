\echo Use "ALTER EXTENSION cascade_sample UPDATE" to load this file. \quit

-- Consistent samples. A seed of type text lets a parameter go without a cast; "any" takes the rest.

CREATE FUNCTION cascade_ticket_support(internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;

-- At a higher COST, postgres_fdw would keep a LIMIT on tickets to itself.
CREATE FUNCTION weighted_ticket(key anycompatible, weight "any", seed text)
    RETURNS float8 AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE
    SUPPORT cascade_ticket_support;
COMMENT ON FUNCTION weighted_ticket(anycompatible, "any", text)
    IS 'place of a key in a consistent weighted shuffle';
CREATE FUNCTION weighted_ticket(key anycompatible, weight "any", seed "any")
    RETURNS float8 AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE
    SUPPORT cascade_ticket_support;
COMMENT ON FUNCTION weighted_ticket(anycompatible, "any", "any")
    IS 'place of a key in a consistent weighted shuffle';

CREATE FUNCTION cascade_consistent_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_consistent_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_consistent_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

-- Each aggregate's functions have exactly its types, so that nothing else in the schema can match
-- them better.

CREATE FUNCTION cascade_consistent_transition(internal, anycompatiblenonarray, "any", bigint, text)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_ticket_support;
CREATE FUNCTION cascade_consistent_final(internal, anycompatiblenonarray, "any", bigint, text)
    RETURNS anycompatiblearray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_consistent(
    key anycompatiblenonarray, weight "any", k bigint, seed text
) (
    STYPE = internal, SSPACE = 512, SFUNC = cascade_consistent_transition,
    FINALFUNC = cascade_consistent_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_consistent_combine, SERIALFUNC = cascade_consistent_serialize,
    DESERIALFUNC = cascade_consistent_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_consistent(anycompatiblenonarray, "any", bigint, text)
    IS 'the k keys with the lowest tickets';

CREATE FUNCTION cascade_consistent_transition(internal, anycompatiblenonarray, "any", bigint, "any")
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_ticket_support;
CREATE FUNCTION cascade_consistent_final(internal, anycompatiblenonarray, "any", bigint, "any")
    RETURNS anycompatiblearray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_consistent(
    key anycompatiblenonarray, weight "any", k bigint, seed "any"
) (
    STYPE = internal, SSPACE = 512, SFUNC = cascade_consistent_transition,
    FINALFUNC = cascade_consistent_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_consistent_combine, SERIALFUNC = cascade_consistent_serialize,
    DESERIALFUNC = cascade_consistent_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_consistent(anycompatiblenonarray, "any", bigint, "any")
    IS 'the k keys with the lowest tickets';

CREATE FUNCTION cascade_consistent_transition(internal, anycompatible, "any", text)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_ticket_support;
CREATE FUNCTION cascade_consistent_choice(internal, anycompatible, "any", text)
    RETURNS anycompatible AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_choice_consistent(
    key anycompatible, weight "any", seed text
) (
    STYPE = internal, SSPACE = 512, SFUNC = cascade_consistent_transition,
    FINALFUNC = cascade_consistent_choice, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_consistent_combine, SERIALFUNC = cascade_consistent_serialize,
    DESERIALFUNC = cascade_consistent_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_choice_consistent(anycompatible, "any", text)
    IS 'the key with the lowest ticket';

CREATE FUNCTION cascade_consistent_transition(internal, anycompatible, "any", "any")
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_ticket_support;
CREATE FUNCTION cascade_consistent_choice(internal, anycompatible, "any", "any")
    RETURNS anycompatible AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_choice_consistent(
    key anycompatible, weight "any", seed "any"
) (
    STYPE = internal, SSPACE = 512, SFUNC = cascade_consistent_transition,
    FINALFUNC = cascade_consistent_choice, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_consistent_combine, SERIALFUNC = cascade_consistent_serialize,
    DESERIALFUNC = cascade_consistent_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_choice_consistent(anycompatible, "any", "any")
    IS 'the key with the lowest ticket';

-- A draw for each row. Without a seed these are labelled as random() is.

CREATE FUNCTION array_weighted_choice(items anycompatiblearray, weights "any")
    RETURNS anycompatible AS 'MODULE_PATHNAME' LANGUAGE c STRICT VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION array_weighted_choice(anycompatiblearray, "any")
    IS 'random weighted choice of one element';

CREATE FUNCTION array_weighted_choice(items anycompatiblearray, weights "any", seed text)
    RETURNS anycompatible AS 'MODULE_PATHNAME', 'array_consistent_choice'
    LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION array_weighted_choice(anycompatiblearray, "any", text)
    IS 'consistent weighted choice of one element';

CREATE FUNCTION array_weighted_choice(items anycompatiblearray, weights "any", seed "any")
    RETURNS anycompatible AS 'MODULE_PATHNAME', 'array_consistent_choice'
    LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION array_weighted_choice(anycompatiblearray, "any", "any")
    IS 'consistent weighted choice of one element';

CREATE FUNCTION array_weighted_sample(items anycompatiblearray, weights "any", k bigint)
    RETURNS anycompatiblearray AS 'MODULE_PATHNAME' LANGUAGE c STRICT VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION array_weighted_sample(anycompatiblearray, "any", bigint)
    IS 'random weighted sample of k elements, in draw order';

CREATE FUNCTION array_weighted_sample(items anycompatiblearray, weights "any", k bigint, seed text)
    RETURNS anycompatiblearray AS 'MODULE_PATHNAME', 'array_consistent_sample'
    LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION array_weighted_sample(anycompatiblearray, "any", bigint, text)
    IS 'consistent weighted sample of k elements, in draw order';

CREATE FUNCTION array_weighted_sample(items anycompatiblearray, weights "any", k bigint, seed "any")
    RETURNS anycompatiblearray AS 'MODULE_PATHNAME', 'array_consistent_sample'
    LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION array_weighted_sample(anycompatiblearray, "any", bigint, "any")
    IS 'consistent weighted sample of k elements, in draw order';

-- Inclusion in proportion to weight

CREATE FUNCTION cascade_pps_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_pps_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_pps_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE FUNCTION cascade_pps_transition(internal, anynonarray, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_pps_final(internal, anynonarray, "any", bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_pps(value anynonarray, weight "any", k bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_pps_transition,
    FINALFUNC = cascade_pps_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_pps_combine, SERIALFUNC = cascade_pps_serialize,
    DESERIALFUNC = cascade_pps_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_pps(anynonarray, "any", bigint)
    IS 'random sample of k values, each included with probability in proportion to its weight';

CREATE FUNCTION cascade_pps_transition(internal, anynonarray, "any", bigint, bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_pps_final(internal, anynonarray, "any", bigint, bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_pps(value anynonarray, weight "any", k bigint, seed bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_pps_transition,
    FINALFUNC = cascade_pps_final, FINALFUNC_EXTRA, PARALLEL = UNSAFE
);
COMMENT ON AGGREGATE weighted_sample_pps(anynonarray, "any", bigint, bigint)
    IS 'repeatable sample of k values, each included with probability in proportion to its weight';

CREATE FUNCTION cascade_threshold_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_threshold_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_threshold_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_threshold_transition(internal, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_threshold_final(internal)
    RETURNS numeric AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE pps_threshold(weight "any", k bigint) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_threshold_transition,
    FINALFUNC = cascade_threshold_final,
    COMBINEFUNC = cascade_threshold_combine, SERIALFUNC = cascade_threshold_serialize,
    DESERIALFUNC = cascade_threshold_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE pps_threshold("any", bigint)
    IS 'weight from which a row is certain to be in weighted_sample_pps';

-- Log-weights

CREATE FUNCTION exp_weight(x float8)
    RETURNS numeric AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION exp_weight(float8) IS 'e to the power x, as a weight that does not underflow';

-- Removing rows from sketches

CREATE FUNCTION cascade_remove(sketch cascade_sketch, removed cascade_sketch)
    RETURNS cascade_sketch AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_remove(cascade_sketch, cascade_sketch)
    IS 'sketch without the rows of another';
CREATE OPERATOR - (LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_remove);
COMMENT ON OPERATOR - (cascade_sketch, cascade_sketch) IS 'sketch without the rows of another';

-- Sketches compare as their bytes do, so bytea's own functions serve.

CREATE FUNCTION cascade_sketch_eq(cascade_sketch, cascade_sketch)
    RETURNS boolean AS 'byteaeq' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_ne(cascade_sketch, cascade_sketch)
    RETURNS boolean AS 'byteane' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_lt(cascade_sketch, cascade_sketch)
    RETURNS boolean AS 'bytealt' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_le(cascade_sketch, cascade_sketch)
    RETURNS boolean AS 'byteale' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_gt(cascade_sketch, cascade_sketch)
    RETURNS boolean AS 'byteagt' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_ge(cascade_sketch, cascade_sketch)
    RETURNS boolean AS 'byteage' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_cmp(cascade_sketch, cascade_sketch)
    RETURNS integer AS 'byteacmp' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_hash(cascade_sketch)
    RETURNS integer AS 'hashvarlena' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_sketch_hash_extended(cascade_sketch, bigint)
    RETURNS bigint AS 'hashvarlenaextended' LANGUAGE internal STRICT IMMUTABLE PARALLEL SAFE;

CREATE OPERATOR = (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_sketch_eq,
    COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES
);
CREATE OPERATOR <> (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_sketch_ne,
    COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel
);
CREATE OPERATOR < (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_sketch_lt,
    COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
CREATE OPERATOR <= (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_sketch_le,
    COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
CREATE OPERATOR > (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_sketch_gt,
    COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
CREATE OPERATOR >= (
    LEFTARG = cascade_sketch, RIGHTARG = cascade_sketch, FUNCTION = cascade_sketch_ge,
    COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);

CREATE OPERATOR CLASS cascade_sketch_ops DEFAULT FOR TYPE cascade_sketch USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 cascade_sketch_cmp(cascade_sketch, cascade_sketch);
CREATE OPERATOR CLASS cascade_sketch_ops DEFAULT FOR TYPE cascade_sketch USING hash AS
    OPERATOR 1 =, FUNCTION 1 cascade_sketch_hash(cascade_sketch),
    FUNCTION 2 cascade_sketch_hash_extended(cascade_sketch, bigint);

COMMENT ON FUNCTION cascade_sketch_eq(cascade_sketch, cascade_sketch)
    IS 'implementation of = operator';
COMMENT ON FUNCTION cascade_sketch_ne(cascade_sketch, cascade_sketch)
    IS 'implementation of <> operator';
COMMENT ON FUNCTION cascade_sketch_lt(cascade_sketch, cascade_sketch)
    IS 'implementation of < operator';
COMMENT ON FUNCTION cascade_sketch_le(cascade_sketch, cascade_sketch)
    IS 'implementation of <= operator';
COMMENT ON FUNCTION cascade_sketch_gt(cascade_sketch, cascade_sketch)
    IS 'implementation of > operator';
COMMENT ON FUNCTION cascade_sketch_ge(cascade_sketch, cascade_sketch)
    IS 'implementation of >= operator';
COMMENT ON FUNCTION cascade_sketch_cmp(cascade_sketch, cascade_sketch) IS 'less-equal-greater';
COMMENT ON FUNCTION cascade_sketch_hash(cascade_sketch) IS 'hash';
COMMENT ON FUNCTION cascade_sketch_hash_extended(cascade_sketch, bigint) IS 'hash';
COMMENT ON OPERATOR = (cascade_sketch, cascade_sketch) IS 'equal, as bytes';
COMMENT ON OPERATOR <> (cascade_sketch, cascade_sketch) IS 'not equal, as bytes';
COMMENT ON OPERATOR < (cascade_sketch, cascade_sketch) IS 'less than, as bytes';
COMMENT ON OPERATOR <= (cascade_sketch, cascade_sketch) IS 'less than or equal, as bytes';
COMMENT ON OPERATOR > (cascade_sketch, cascade_sketch) IS 'greater than, as bytes';
COMMENT ON OPERATOR >= (cascade_sketch, cascade_sketch) IS 'greater than or equal, as bytes';
COMMENT ON OPERATOR CLASS cascade_sketch_ops USING btree IS 'sorting sketches by their bytes';
COMMENT ON OPERATOR FAMILY cascade_sketch_ops USING btree IS 'sorting sketches by their bytes';
COMMENT ON OPERATOR CLASS cascade_sketch_ops USING hash IS 'hashing sketches by their bytes';
COMMENT ON OPERATOR FAMILY cascade_sketch_ops USING hash IS 'hashing sketches by their bytes';

-- The planner loads the library when it calls our support function. For a window call it looks for
-- that on the aggregate itself, where no command can put it.
UPDATE pg_catalog.pg_proc AS aggregate SET prosupport = transition.prosupport
FROM pg_catalog.pg_aggregate, pg_catalog.pg_proc AS transition
WHERE aggregate.oid = aggfnoid::pg_catalog.oid AND transition.oid = aggtransfn::pg_catalog.oid
  AND transition.prosupport::pg_catalog.oid
      = 'cascade_sample_support(internal)'::pg_catalog.regprocedure::pg_catalog.oid;
