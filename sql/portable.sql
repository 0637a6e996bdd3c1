-- Every version of PostgreSQL must write these very bytes, and read them back as the same values.
-- So a sketch that one version writes, any other reads.
\pset format unaligned
CREATE TYPE size AS ENUM ('small', 'größer');
CREATE TABLE originals AS
SELECT 'größer'::size AS size, 0.1::float8 + 0.2::float8 AS float8, 1.0000001::float4 AS float4,
       '2026-02-03 04:05:06.789+09'::timestamptz AS timestamptz, '2026-02-03'::date AS date,
       '-1 year +2 days -03:04:05'::interval AS interval, (-1234.56)::money AS money,
       '\x00ff'::bytea AS bytea, '{{1,NULL},{3,4}}'::int[] AS ints, 1.50 AS numeric,
       '{"a": [1e2]}'::jsonb AS jsonb, '[1,5)'::int4range AS range, 'naïve'::text AS text;

SELECT s, encode(cascade_sketch_send(s), 'hex') AS bytes
FROM originals, cascade_sketch_of(originals, 1 / 3::float8, 1) AS s \gset
\echo :s
\echo :bytes
SELECT value = originals AS same, weight = 1 / 3::float8 AS same_weight
FROM originals, cascade_rows(:'s'::cascade_sketch, NULL::originals);

DROP TABLE originals;
DROP TYPE size;
