-- The forms of a rank, which users' tables, indexes and dumps hold. The expected file is never
-- regenerated.
\pset format unaligned
\set VERBOSITY terse
\set h 0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef
CREATE FUNCTION rank_of(h text, weight text) RETURNS cascade_rank
    LANGUAGE sql AS $$ SELECT ('01' || h || weight)::cascade_rank $$;
CREATE TABLE ranks AS
SELECT name, rank_of(h, weight) AS r FROM (VALUES
    ('1', :'h', '0100010001'),
    ('1::float8', :'h', '003ff0000000000000'),
    ('1.5', :'h', '01010200011388'),
    ('1.5::float8', :'h', '003ff8000000000000'),
    ('0.1', :'h', '01010103e8'),
    ('0.1::float8', :'h', '003fb999999999999a'),
    ('5e-324::float8', :'h', '000000000000000001'),
    ('the lowest', repeat('00', 32), '0188800401270f'),
    ('the highest', repeat('FF', 32), '01ff3f010001'),
    ('12, halfway', '80' || repeat('00', 31), '010001000c')
) AS given(name, h, weight);

-- This cast shows the stored bytes.
CREATE CAST (cascade_rank AS bytea) WITHOUT FUNCTION;
SELECT rank() OVER (ORDER BY r), name, r, encode(substr(r::bytea, 1, 7), 'hex') AS head,
       cascade_rank_send(r) = decode(r::text, 'hex') AS sent_as_text,
       substr(r::bytea, 8) = substr(cascade_rank_send(r), 2) AS stored_as_sent
FROM ranks ORDER BY r, name COLLATE "C";
DROP CAST (cascade_rank AS bytea);

-- Each type of weight, after the version and H.
SELECT substr(r::text, 67) AS weight FROM unnest(ARRAY[
    weighted_random(1::int2), weighted_random(1.0), weighted_random(1e0::float8),
    weighted_random('1'), weighted_random(0.1::real), weighted_random(9223372036854775807),
    weighted_random(1e-16000), weighted_random(0), weighted_random(NULL::int)]) AS r;

SELECT ''::cascade_rank;
SELECT '02'::cascade_rank;
SELECT '011'::cascade_rank;
SELECT '01-1'::cascade_rank;
SELECT rank_of(:'h', '010000');
SELECT rank_of(:'h', '00bff0000000000000');
SELECT rank_of(:'h', '007ff0000000000000');
SELECT rank_of(:'h', '0100012710');
SELECT rank_of(:'h', '018140010001');
SELECT rank_of(:'h', '010001000100');
SELECT weighted_random(1)::float8;

SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'cascade_rank_ops';
DROP TABLE ranks;
DROP FUNCTION rank_of;
