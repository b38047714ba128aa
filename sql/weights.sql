-- Float weights add up exactly.
SELECT weighted_quantile_disc(x, 0.3::float8, 0.5) FROM generate_series(1, 6) AS x;

-- A weight of 0 or NULL skips the row, and a tiny one does not.
SELECT weighted_quantile_disc(x, w, 0) FROM (VALUES (1, 0), (2, 1), (0, NULL)) AS v(x, w);
SELECT weighted_quantile_cont(x, w, 0.75) FROM unnest('{0,1,2,1,0}'::int[]) WITH ORDINALITY AS u(w, x);
SELECT weighted_quantile_disc(x, w, 1) AS "numeric", weighted_quantile_disc(x, w::float8, 1) AS float8
FROM (VALUES (1, 1), (2, 1e-20)) AS v(x, w);
SELECT weighted_quantile_disc(1, 0, 0.5) IS NULL AS "integer", weighted_quantile_disc(1, -0.0::float8, 0.5) IS NULL AS float8;

-- An integer is a count, as in percentile_disc, and any other weight makes a share.
SELECT weighted_quantile_disc(x, 1, 0.28) AS count, weighted_quantile_disc(x, 1.0, 0.28) AS share
FROM generate_series(1, 25) AS x;

SELECT weighted_quantile_disc(1, -1, 0.5);
\echo :SQLSTATE
SELECT weighted_quantile_disc(1, 'NaN'::real, 0.5);
SELECT weighted_quantile_disc(1, 'Infinity'::float8, 0.5);
SELECT weighted_quantile_disc(1, 'Infinity'::numeric, 0.5);
SELECT weighted_quantile_disc(1, -0.5, 0.5);
SELECT weighted_quantile_cont(x, 4611686018427387904, 0.5) FROM generate_series(1, 3) AS x;
\echo :SQLSTATE
SELECT weighted_quantile_disc(1, 1, 50);
\set VERBOSITY sqlstate
SELECT weighted_quantile_cont(1, 0.5::float8, 0.5);
