\echo Use "ALTER EXTENSION cascade_sample UPDATE" to load this file. \quit

-- So that the planner loads the library, and offers a sweep, for a threshold alone.
ALTER FUNCTION cascade_threshold_transition(internal, "any", bigint) SUPPORT cascade_ticket_support;

-- Rows in random order

CREATE TYPE cascade_rank;

CREATE FUNCTION cascade_rank_in(cstring)
    RETURNS cascade_rank AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_rank_out(cascade_rank)
    RETURNS cstring AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_rank_recv(internal)
    RETURNS cascade_rank AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_rank_send(cascade_rank)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_in(cstring) IS 'I/O';
COMMENT ON FUNCTION cascade_rank_out(cascade_rank) IS 'I/O';
COMMENT ON FUNCTION cascade_rank_recv(internal) IS 'I/O';
COMMENT ON FUNCTION cascade_rank_send(cascade_rank) IS 'I/O';

CREATE TYPE cascade_rank (
    INPUT = cascade_rank_in, OUTPUT = cascade_rank_out,
    RECEIVE = cascade_rank_recv, SEND = cascade_rank_send,
    INTERNALLENGTH = variable, STORAGE = extended
);
COMMENT ON TYPE cascade_rank IS 'place of a row in a weighted shuffle';

CREATE FUNCTION cascade_rank_lt(cascade_rank, cascade_rank)
    RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_lt(cascade_rank, cascade_rank) IS 'less than';
CREATE OPERATOR < (
    LEFTARG = cascade_rank, RIGHTARG = cascade_rank, FUNCTION = cascade_rank_lt,
    COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
COMMENT ON OPERATOR < (cascade_rank, cascade_rank) IS 'less than';

CREATE FUNCTION cascade_rank_le(cascade_rank, cascade_rank)
    RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_le(cascade_rank, cascade_rank) IS 'less than or equal';
CREATE OPERATOR <= (
    LEFTARG = cascade_rank, RIGHTARG = cascade_rank, FUNCTION = cascade_rank_le,
    COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
COMMENT ON OPERATOR <= (cascade_rank, cascade_rank) IS 'less than or equal';

CREATE FUNCTION cascade_rank_eq(cascade_rank, cascade_rank)
    RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_eq(cascade_rank, cascade_rank) IS 'equal';
CREATE OPERATOR = (
    LEFTARG = cascade_rank, RIGHTARG = cascade_rank, FUNCTION = cascade_rank_eq,
    COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, MERGES
);
COMMENT ON OPERATOR = (cascade_rank, cascade_rank) IS 'equal';

CREATE FUNCTION cascade_rank_ne(cascade_rank, cascade_rank)
    RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_ne(cascade_rank, cascade_rank) IS 'not equal';
CREATE OPERATOR <> (
    LEFTARG = cascade_rank, RIGHTARG = cascade_rank, FUNCTION = cascade_rank_ne,
    COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel
);
COMMENT ON OPERATOR <> (cascade_rank, cascade_rank) IS 'not equal';

CREATE FUNCTION cascade_rank_ge(cascade_rank, cascade_rank)
    RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_ge(cascade_rank, cascade_rank) IS 'greater than or equal';
CREATE OPERATOR >= (
    LEFTARG = cascade_rank, RIGHTARG = cascade_rank, FUNCTION = cascade_rank_ge,
    COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);
COMMENT ON OPERATOR >= (cascade_rank, cascade_rank) IS 'greater than or equal';

CREATE FUNCTION cascade_rank_gt(cascade_rank, cascade_rank)
    RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_gt(cascade_rank, cascade_rank) IS 'greater than';
CREATE OPERATOR > (
    LEFTARG = cascade_rank, RIGHTARG = cascade_rank, FUNCTION = cascade_rank_gt,
    COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
COMMENT ON OPERATOR > (cascade_rank, cascade_rank) IS 'greater than';

CREATE FUNCTION cascade_rank_cmp(cascade_rank, cascade_rank)
    RETURNS integer AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_cmp(cascade_rank, cascade_rank) IS 'less-equal-greater';
CREATE FUNCTION cascade_rank_sortsupport(internal)
    RETURNS void AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_rank_sortsupport(internal) IS 'sort support';

-- Equal ranks can differ in their bytes, so an index may not deduplicate them.
CREATE OPERATOR CLASS cascade_rank_ops DEFAULT FOR TYPE cascade_rank USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 cascade_rank_cmp(cascade_rank, cascade_rank),
    FUNCTION 2 cascade_rank_sortsupport(internal);
COMMENT ON OPERATOR CLASS cascade_rank_ops USING btree IS 'ranks as real numbers';
COMMENT ON OPERATOR FAMILY cascade_rank_ops USING btree IS 'ranks as real numbers';

-- The support function is there so that the planner loads the library.
CREATE FUNCTION weighted_random(weight "any")
    RETURNS cascade_rank AS 'MODULE_PATHNAME' LANGUAGE c STRICT VOLATILE PARALLEL SAFE
    SUPPORT cascade_ticket_support;
COMMENT ON FUNCTION weighted_random("any") IS 'random rank, by which rows sort into a weighted shuffle';

-- Quotas and budgets

CREATE FUNCTION cascade_quota_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_quota_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_quota_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE FUNCTION cascade_quota_transition(internal, anynonarray, "any", bigint, "any", bigint)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_quota_final(internal, anynonarray, "any", bigint, "any", bigint)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_quota(
    value anynonarray, weight "any", k bigint, class "any", max_per_class bigint
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_quota_transition,
    FINALFUNC = cascade_quota_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_quota_combine, SERIALFUNC = cascade_quota_serialize,
    DESERIALFUNC = cascade_quota_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_quota(anynonarray, "any", bigint, "any", bigint)
    IS 'weighted random sample of k values, with at most so many of each class';

CREATE FUNCTION cascade_budget_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_budget_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION cascade_budget_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", "any", "any")
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", "any", "any")
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost "any", budget "any"
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", "any", "any")
    IS 'weighted random sample of the values whose costs fit a budget';

-- A bare parameter cannot be of type "any". These make it numeric, which loses nothing, and each is
-- chosen over the one above because it matches the cost exactly.

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", smallint, numeric)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", smallint, numeric)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost smallint, budget numeric
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", smallint, numeric)
    IS 'weighted random sample of the values whose costs fit a budget';

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", integer, numeric)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", integer, numeric)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost integer, budget numeric
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", integer, numeric)
    IS 'weighted random sample of the values whose costs fit a budget';

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", bigint, numeric)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", bigint, numeric)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost bigint, budget numeric
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", bigint, numeric)
    IS 'weighted random sample of the values whose costs fit a budget';

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", real, numeric)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", real, numeric)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost real, budget numeric
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", real, numeric)
    IS 'weighted random sample of the values whose costs fit a budget';

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", float8, numeric)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", float8, numeric)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost float8, budget numeric
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", float8, numeric)
    IS 'weighted random sample of the values whose costs fit a budget';

CREATE FUNCTION cascade_budget_transition(internal, anynonarray, "any", numeric, numeric)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE SUPPORT cascade_sample_support;
CREATE FUNCTION cascade_budget_final(internal, anynonarray, "any", numeric, numeric)
    RETURNS anyarray AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE AGGREGATE weighted_sample_budget(
    value anynonarray, weight "any", cost numeric, budget numeric
) (
    STYPE = internal, SSPACE = 1024, SFUNC = cascade_budget_transition,
    FINALFUNC = cascade_budget_final, FINALFUNC_EXTRA,
    COMBINEFUNC = cascade_budget_combine, SERIALFUNC = cascade_budget_serialize,
    DESERIALFUNC = cascade_budget_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE weighted_sample_budget(anynonarray, "any", numeric, numeric)
    IS 'weighted random sample of the values whose costs fit a budget';

-- As in 0.2.0, so that the planner loads the library for a window call.
UPDATE pg_catalog.pg_proc AS aggregate SET prosupport = transition.prosupport
FROM pg_catalog.pg_aggregate, pg_catalog.pg_proc AS transition
WHERE aggregate.oid = aggfnoid::pg_catalog.oid AND transition.oid = aggtransfn::pg_catalog.oid
  AND transition.prosupport::pg_catalog.oid
      = 'cascade_sample_support(internal)'::pg_catalog.regprocedure::pg_catalog.oid;

-- Allocation

CREATE FUNCTION weighted_allocation(share "any", total bigint)
    RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c WINDOW IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION weighted_allocation("any", bigint)
    IS 'whole numbers in proportion to the shares, that add up to the total';

CREATE FUNCTION weighted_allocation(share "any", total bigint, minimum bigint, maximum bigint)
    RETURNS bigint AS 'MODULE_PATHNAME' LANGUAGE c WINDOW IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION weighted_allocation("any", bigint, bigint, bigint)
    IS 'whole numbers within bounds, in proportion to the shares, that add up to the total';

-- Estimates

CREATE TYPE cascade_estimate AS (estimate numeric, low numeric, high numeric);
COMMENT ON TYPE cascade_estimate IS 'estimate of a total, with its confidence bounds';

CREATE FUNCTION cascade_estimate_transition(internal, "any", "any", numeric, float8)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_estimate_final(internal)
    RETURNS cascade_estimate AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_estimate_combine(internal, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_estimate_serialize(internal)
    RETURNS bytea AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION cascade_estimate_deserialize(bytea, internal)
    RETURNS internal AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE PARALLEL SAFE;
CREATE AGGREGATE pps_estimate(y "any", weight "any", t numeric, confidence float8) (
    STYPE = internal, SSPACE = 256, SFUNC = cascade_estimate_transition,
    FINALFUNC = cascade_estimate_final,
    COMBINEFUNC = cascade_estimate_combine, SERIALFUNC = cascade_estimate_serialize,
    DESERIALFUNC = cascade_estimate_deserialize, PARALLEL = SAFE
);
COMMENT ON AGGREGATE pps_estimate("any", "any", numeric, float8)
    IS 'total of y over the population of a weighted_sample_pps sample, with confidence bounds';

CREATE FUNCTION cascade_shares(sketch cascade_sketch)
    RETURNS TABLE (draw bigint, value text, share float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_shares(cascade_sketch)
    IS 'sampled rows, with their estimated shares of the total weight';

CREATE FUNCTION cascade_shares(sketch cascade_sketch, as_type anyelement)
    RETURNS TABLE (draw bigint, value anyelement, share float8)
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE;
COMMENT ON FUNCTION cascade_shares(cascade_sketch, anyelement)
    IS 'sampled rows with values of the type of the second argument, and estimated shares';
