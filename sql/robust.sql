SELECT trimmed_mean(x, 0.29, 1), winsorized_mean(x, 0.1, 0.8), mad(x) FROM generate_series(1, 100) AS x;
SELECT mad(x) FROM (VALUES (127::numeric), (-128)) AS v(x);

-- No rank lies between these bounds.
SELECT trimmed_mean(x, 0.5, 0.5) IS NULL AS trimmed, winsorized_mean(x, 0.5, 0.5) IS NULL AS winsorized,
       trimmed_mean(x, NULL, 1) IS NULL AS null_bound
FROM generate_series(1, 4) AS x;

-- No sum overflows or rounds on the way. NaN and infinities count only if they are kept.
SELECT list::text, (SELECT trimmed_mean(x, 0, 1) FROM unnest(list) AS x) AS "all",
       (SELECT trimmed_mean(x, 0.25, 0.75) FROM unnest(list) AS x) AS middle,
       (SELECT mad(x) FROM unnest(list) AS x)
FROM (VALUES ('{1.7e308,1.7e308,1.7e308,1.7e308}'::float8[]), ('{1e300,1,3,-1e300}'), ('{1,2,3,NaN}'),
             ('{1,2,3,Infinity}'), ('{-Infinity,2,3,Infinity}')) AS v(list);

SET IntervalStyle = postgres;
SELECT mad(x) FROM unnest('{2026-01-01,2026-01-02,2026-01-05,infinity}'::date[]) AS x;
SELECT mad(x) FROM unnest('{2026-01-01,infinity}'::timestamp[]) AS x;
\echo :SQLSTATE
SELECT trimmed_mean(x, 0, 1) FROM unnest('{170000000 years,170000000 years}'::interval[]) AS x;
\echo :SQLSTATE
SELECT trimmed_mean(1, 0.9, 0.1);
\echo :SQLSTATE
SELECT winsorized_mean(1, 10, 90);
\echo :SQLSTATE
SELECT trimmed_mean(x, 0, x / 2.0) FROM generate_series(1, 2) AS x;
\echo :SQLSTATE
