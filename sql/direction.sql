-- ORDER BY the value itself, descending, counts from the top.
SELECT quantile_cont(x, 0.9 ORDER BY x DESC), quantile_disc(x, 0.9 ORDER BY x DESC),
       quantile_cont(x::numeric, 0.25 ORDER BY x::numeric DESC) AS "numeric"
FROM generate_series(1, 11) AS x;

-- No other order does, and no other aggregate.
SELECT quantile_cont(x, 0.9 ORDER BY -x DESC), quantile_cont(x, 0.9 ORDER BY x % 2, x DESC),
       multiselect(x, 1 ORDER BY x DESC), median(x::text COLLATE "C" ORDER BY x::text COLLATE "C" DESC)
FROM generate_series(1, 6) AS x;

-- The neighbours come in the other order.
SET DateStyle = ISO;
SELECT x::text AS days, (SELECT quantile_cont(d, 0.25 ORDER BY d DESC) FROM unnest(x) AS d) AS as_date,
       (SELECT quantile_cont(t, 0.25 ORDER BY t DESC) FROM unnest(x::timestamp[]) AS t) AS as_timestamp
FROM (VALUES ('{2026-01-01,2026-01-02}'::date[]), ('{2026-01-01,infinity}'), ('{-infinity,2026-01-01}')) AS v(x);
SELECT quantile_cont(d, 0.5 ORDER BY d DESC) FROM unnest('{-infinity,infinity}'::date[]) AS d;
SELECT quantile_cont(t, 0.5 ORDER BY t DESC) FROM unnest('{-infinity,infinity}'::timestamp[]) AS t;
