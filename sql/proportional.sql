-- Inclusion in proportion to weight
SELECT k, pps_threshold(w, k), cardinality(weighted_sample_pps(w, w, k))
FROM unnest(ARRAY[10, 20, 100, 0, NULL]) AS w, generate_series(0, 4) AS k GROUP BY k ORDER BY k;
SELECT pps_threshold(w, 2), 100 = ANY (weighted_sample_pps(w, w, 2)) AS is_certain
FROM unnest(ARRAY[100, 1, 1]) AS w;
SELECT pps_threshold(w, 9) FROM unnest(ARRAY[3, 2, 5]) AS w;
SELECT pps_threshold(w, 3) FROM unnest(ARRAY[2, 2, 2, 2, 3]) AS w;
SELECT pps_threshold(0.1::float8, 1), pps_threshold('0.1', 1);
SELECT round(pps_threshold(w, 1) / 1e308, 15) FROM unnest('{1e308,1e308}'::float8[]) AS w;
SELECT pps_threshold(1e-16383, 3) = 1e-16383 AS cut_at_the_last_place FROM generate_series(1, 4);
SELECT pps_threshold(0, 1), weighted_sample_pps(1, 0, 1), weighted_sample_pps(NULL::int, 1, 1);
SELECT pps_threshold(1, 1), weighted_sample_pps(1, 1, 1) WHERE false;

SELECT pps_threshold(9e131071, 1) FROM generate_series(1, 2);
SELECT pps_threshold(-1, 1);
SELECT pps_threshold(1, NULL);
SELECT pps_threshold(1, k) FROM generate_series(1, 2) AS k;
SELECT pps_threshold(true, 1);
SELECT weighted_sample_pps(1, 'NaN'::float8, 1);
SELECT weighted_sample_pps(1, 1, k) FROM generate_series(1, 2) AS k;

-- These are the same on every platform, and in every release.
CREATE TEMP TABLE ledger AS
SELECT id, 1 + 1000000 / (1 + id * 7919 % 50021) AS w FROM generate_series(1, 50000) AS id;
SELECT weighted_sample_pps(id, w, 8, 1 ORDER BY id) FROM ledger;
SELECT weighted_sample_pps(id, w / 7::float8, 8, 2 ORDER BY id) FROM ledger;
SELECT weighted_sample_pps(id, w * 1.07, 8, 3 ORDER BY id) FROM ledger;
SELECT md5(weighted_sample_pps(id, w, 1000, 4 ORDER BY id)::text), pps_threshold(w, 1000)
FROM ledger;
SELECT id, weighted_sample_pps(id, id, 2, 5) OVER (ORDER BY id) AS growing,
       weighted_sample_pps(id, id, 2, 5) OVER (ORDER BY id ROWS 2 PRECEDING) AS sliding,
       pps_threshold(id, 2) OVER (ORDER BY id ROWS 2 PRECEDING)
FROM generate_series(1, 6) AS id;

-- Log-weights, whose digits are as fixed.
SELECT x, exp_weight(x)
FROM unnest('{0,-0,1,-1,0.1,1e-15,-1e-15,5e-324,10,-30,50,-Infinity,NULL}'::float8[]) AS x;
SELECT x, trim(BOTH '0' FROM replace(exp_weight(x)::text, '.', '')) AS digits,
       length(exp_weight(x)::text)
FROM unnest('{-37000,-3000,-745.5,709.9,300000}'::float8[]) AS x;
SELECT md5(string_agg(md5(exp_weight(i * 0.37::float8)::text), '' ORDER BY i))
FROM generate_series(-2000, 2000) AS i;
SELECT cardinality(weighted_sample_wor(age, exp_weight(-ln(2) * age), 100))
FROM generate_series(1, 100) AS age;
SELECT exp_weight(-37000.01);
SELECT exp_weight('Infinity');
SELECT exp_weight('NaN');
