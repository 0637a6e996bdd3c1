-- What users' indexes and seeded queries rely on. The expected file was written by release 0.2.0,
-- and is never regenerated.
\pset format unaligned
CREATE TABLE weights AS
SELECT id, id % 3 AS part, 1 + id * 37 % 101 AS small, id * 9007199254741::bigint AS large,
       (1 + id * 37 % 101) / 7::float8 AS fraction, (id % 97 + 1) / 8::real AS single,
       round(1000.0 / id, 25) AS long, ('1e' || id * 31 % 600 - 300)::float8 AS wide,
       ('7e' || id * 31 % 9000 - 4500)::numeric AS vast
FROM generate_series(1, 3000) AS id;

-- Seeded samples with inclusion in proportion to weight
SELECT k, weighted_sample_pps(id, small, k, 2026 ORDER BY id)
FROM weights, unnest('{1,2,9}'::int[]) AS k GROUP BY k ORDER BY k;
SELECT part, weighted_sample_pps(id, fraction, 4, 7 ORDER BY id) FROM weights GROUP BY part ORDER BY part;
SELECT k, md5(weighted_sample_pps(id, large, k, 1 ORDER BY id)::text) AS large,
       md5(weighted_sample_pps(id, single, k, 2 ORDER BY id)::text) AS single,
       md5(weighted_sample_pps(id, long, k, 3 ORDER BY id)::text) AS long,
       md5(weighted_sample_pps(id, wide, k, 4 ORDER BY id)::text) AS wide,
       md5(weighted_sample_pps(id, vast, k, 5 ORDER BY id)::text) AS vast,
       md5(weighted_sample_pps(id, CASE id WHEN 1 THEN 1e-900 ELSE 1 END, k, 6 ORDER BY id)::text) AS near_ties
FROM weights, unnest('{1,50,1000,4000}'::int[]) AS k GROUP BY k ORDER BY k;
SELECT id, weighted_sample_pps(id, small, 2, 5) OVER (ORDER BY id ROWS 4 PRECEDING)
FROM weights WHERE id <= 8;

-- Tickets, by their bits
CREATE FUNCTION bits(float8) RETURNS text LANGUAGE sql AS $$ SELECT encode(float8send($1), 'hex') $$;
SELECT id, bits(weighted_ticket(id, small, 2026)), bits(weighted_ticket('k' || id, long, 'seed'))
FROM weights WHERE id <= 4 ORDER BY id;
SELECT name, md5(string_agg(bits(ticket), '' ORDER BY id))
FROM weights, LATERAL (VALUES
    ('small', weighted_ticket(id, small, 1)), ('large', weighted_ticket(id, large, 2)),
    ('fraction', weighted_ticket(md5(id::text)::uuid, fraction, 3)),
    ('single', weighted_ticket(id / 8.0, single, 4)), ('long', weighted_ticket(id::text, long, 5)),
    ('wide', weighted_ticket(id, wide, part))) AS tickets(name, ticket)
GROUP BY name ORDER BY name;
SELECT weighted_sample_consistent(id, small, 8, 2026), weighted_sample_consistent(id, vast, 8, 'x'),
       array_weighted_sample('{a,b,c,d}', '{5,3,2,1}', 3, 'exp1:7')
FROM weights;

-- The digits of exp_weight()
SELECT x, exp_weight(x) FROM unnest('{-40,-1,0,1e-9,0.5,1,35}'::float8[]) AS x;
SELECT step, md5(string_agg(md5(exp_weight(step * (id - 330))::text), '' ORDER BY id))
FROM weights, unnest('{1e-12,0.001,0.37,11.1}'::float8[]) AS step GROUP BY step ORDER BY step;
SELECT md5(exp_weight(-37000)::text), md5(exp_weight(300000)::text);

-- The order and the hashes of sketches
SELECT number, cascade_sketch_hash(s), cascade_sketch_hash_extended(s, 2026)
FROM unnest(ARRAY[
    cascade_sketch_of(1, 1, 1), cascade_sketch_of(2, 1, 1), cascade_sketch_of(10, 1, 1),
    cascade_sketch_of(1, 0.1, 1), cascade_sketch_of(1, 0.1::float8, 1), cascade_sketch_of(1, 1e400, 1),
    cascade_sketch_of(1, 1, 0), cascade_sketch_of(1, 0, 1), cascade_sketch_of(1, 1, 128),
    cascade_sketch_of(NULL::int, 1, 1), cascade_sketch_of('é'::text, 300, 2),
    cascade_sketch_of(repeat('long', 900), 2, 2),
    '{"version":1,"k":2,"count":9,"tail":3.5,"rows":[["a",2],["b",7]]}',
    '{"version":1,"k":2,"count":9,"tail":3.5,"rows":[["b",7],["a",2]]}'
]) WITH ORDINALITY AS sketches(s, number)
ORDER BY s;

DROP TABLE weights;
DROP FUNCTION bits;
