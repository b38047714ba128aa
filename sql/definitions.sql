-- Hyndman and Fan's nine, with the example of numpy's tests.
SELECT method, CASE WHEN number IN (1, 3)
                    THEN (SELECT quantile_disc(x, 0.4, method) FROM unnest('{15,20,35,40,50}'::int[]) AS x)
                    ELSE (SELECT quantile_cont(x, 0.4, method) FROM unnest('{15,20,35,40,50}'::int[]) AS x) END AS answer
FROM unnest('{inverted_cdf, averaged_inverted_cdf, closest_observation, interpolated_inverted_cdf, hazen,
              weibull, linear, median_unbiased, normal_unbiased}'::text[]) WITH ORDINALITY AS m(method, number);

-- At 0 and 1, each gives the least and the greatest value.
SELECT DISTINCT quantile_disc(x, ARRAY[0, 1], method)
FROM unnest('{3,8}'::int[]) AS x, unnest('{inverted_cdf, closest_observation, lower, higher, nearest}'::text[]) AS method
GROUP BY method;
SELECT DISTINCT quantile_cont(x, ARRAY[0, 1], method)
FROM unnest('{3,8}'::int[]) AS x,
     unnest('{averaged_inverted_cdf, interpolated_inverted_cdf, hazen, weibull, linear, median_unbiased,
              normal_unbiased, midpoint}'::text[]) AS method
GROUP BY method;

-- Near hits.
SELECT quantile_cont(x, 0.28, 'averaged_inverted_cdf') FROM generate_series(1, 25) AS x;
SELECT quantile_cont(x, 1 / 3::float8, 'averaged_inverted_cdf') FROM generate_series(1, 3) AS x;

-- Other types.
SET DateStyle = ISO;
SELECT quantile_cont(x::numeric, 0.4, 'median_unbiased') AS thirds, quantile_cont(x::numeric, 0.41, 'normal_unbiased') AS eighths,
       quantile_cont(date '2026-01-01' + x, 0.4, 'midpoint') AS day, quantile_disc(x::text, 0.5, 'higher') AS text
FROM generate_series(1, 4) AS x;

SELECT quantile_cont(1, 0.5, NULL) IS NULL AS null_method;
SELECT quantile_cont(1, 0.5, 'excel');
\echo :SQLSTATE
SELECT quantile_cont(NULL::int, 0.5, 'lower');
\echo :SQLSTATE
SELECT quantile_disc(1, 0.5, 'linear');
\echo :SQLSTATE
SELECT quantile_disc(1, 0.5, method) FROM unnest('{lower, higher}'::text[]) AS method;
\echo :SQLSTATE
