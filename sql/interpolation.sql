SET DateStyle = ISO;
SET IntervalStyle = postgres;

-- Where the built-in formula breaks down, the answer is the mathematical one.
SELECT pair, (SELECT median(x) FROM unnest(pair) AS x) AS float8,
       (SELECT median(x::numeric) FROM unnest(pair) AS x) = (SELECT median(x)::numeric FROM unnest(pair) AS x) AS numeric_agrees
FROM (VALUES ('{-1e308,1e308}'::float8[]), ('{Infinity,Infinity}'), ('{-Infinity,-Infinity}'),
             ('{1,Infinity}'), ('{-Infinity,1}'), ('{-Infinity,Infinity}'), ('{1,NaN}'),
             ('{Infinity,NaN}'), ('{1,2,Infinity}'), ('{1,2,NaN}')) AS cases(pair);
SELECT median(x) FROM unnest('{-9000000000000000000,9000000000000000000}'::bigint[]) AS x;
SELECT median(x) FROM unnest('{-170000000 years,170000000 years}'::interval[]) AS x;
-- From PostgreSQL 17 on, the difference of these two has the fields of infinity.
SELECT extract(year FROM median(x))::int AS years
FROM (VALUES (interval '-1 mon -1 day -1 us'),
             (interval '2147483646 mons 2147483646 days 9223372036854775806 us')) AS v(x);
SELECT quantile_cont(x, ARRAY[0.25, 1]) FROM unnest('{1 mon,2 mons 1 day}'::interval[]) AS x;

-- numeric is exact, and keeps the neighbours' scale.
SELECT pair, (SELECT quantile_cont(x, ARRAY[0, 0.1, 0.5]) FROM unnest(pair) AS x)
FROM (VALUES ('{1.50,2.50}'::numeric[]), ('{1.00,1.01}'), ('{1,3.000}'), ('{-1,1}')) AS cases(pair);
SELECT median(x) - 1e30 AS rest FROM unnest(ARRAY[1e30 + 1, 1e30 + 3]) AS x;
SELECT median(x) FROM unnest(ARRAY[-9e131071, 9e131071]) AS x;
SELECT quantile_cont(x, 5e-324) = 5e-324 AS exact FROM unnest(ARRAY[0.0, 1.0]) AS x;
-- In float8, 0.07 * 100 is just above 7.
SELECT quantile_cont(i::numeric, 0.07) AS numeric, quantile_cont(i, 0.07) AS float8
FROM generate_series(0, 100) AS i;

-- Times round to the nearest microsecond, over any distance.
SELECT quantile_cont(x, ARRAY[0.1, 0.2, 0.5, 1]) FROM unnest('{00:00,00:00:00.000003}'::time[]) AS x;
SELECT median(x) FROM unnest('{00:00,24:00}'::time[]) AS x;
SELECT median(x) FROM unnest('{4713-01-01 BC,294276-12-31 23:59:59.999998}'::timestamp[]) AS x;
SELECT median(x) FROM unnest('{2000-01-01,infinity}'::timestamp[]) AS x;
SELECT median(x) FROM unnest('{-infinity,-infinity}'::timestamp[]) AS x;

-- The night in which the clocks change has 23 hours.
SET TimeZone = 'Europe/Berlin';
SELECT median(x) FROM unnest('{2024-03-31 00:00,2024-04-01 00:00}'::timestamptz[]) AS x;

-- Dates give timestamps, even if a neighbour is too late to be one.
SELECT quantile_cont(x, ARRAY[0, 0.5]), pg_typeof(median(x)) FROM unnest('{2024-02-28,2024-02-29}'::date[]) AS x;
SELECT quantile_cont(x, 0.03125) FROM unnest('{2000-01-01,5000000-01-01}'::date[]) AS x;
SELECT median(x) FROM unnest('{2000-01-01,infinity}'::date[]) AS x;
