-- The paper's example.
CREATE TEMP TABLE example AS
    SELECT unnest(ARRAY[67, 30, 45, 33, 15, 99, 26, 90, 55, 9, 96, 45, 95, 31, 3]) AS x;
SELECT multiselect(x, ARRAY[1, 2, 3, 8]) FROM example;

-- Ranks count from either end, and those that do not exist give NULL.
SELECT multiselect(x, 1) AS least, multiselect(x, -1) AS greatest, multiselect(x, 16) AS beyond,
       multiselect(x, ARRAY[15, -15, -16, 9223372036854775807, -9223372036854775808]) AS edges
FROM example;

-- The result has the request's shape, bounds and order.
SELECT multiselect(x, '[0:1][-1:0]={{8,NULL},{1,8}}'::bigint[]) AS shaped,
       quantile_disc(x, '{}'::float8[]) AS empty,
       quantile_cont(x, '{NULL}'::float8[]) AS null_entry
FROM example;
SELECT quantile_cont(x, ARRAY[0.9, NULL, 0.1, 0.1]) FROM unnest(ARRAY[0, 10]) AS x;

-- NULL values are skipped. No values, or a NULL request, gives NULL.
\pset null '(null)'
SELECT median(x) FROM unnest(ARRAY[5, 7, 9, NULL]) AS x;
SELECT median(x), quantile_disc(x, '{}'::float8[]) FROM example WHERE false;
SELECT median(x), multiselect(x, ARRAY[1]) FROM unnest(ARRAY[NULL::text]) AS x;
SELECT quantile_cont(x, NULL::float8), multiselect(x, NULL::bigint[]) FROM example;

-- A request may need no value at all.
SELECT multiselect(i::text, 101), quantile_disc(i::numeric, '{}'::float8[]) FROM generate_series(1, 100) AS i;

-- The ends, and values that a subtraction would misorder.
SELECT quantile_disc(x, ARRAY[0, 1]) FROM unnest(ARRAY[3, 8]) AS x;
SELECT median(x) FROM unnest('{0.3,0.1,0.2}'::float8[]) AS x;
SELECT median(x) FROM unnest('{3000000000,-3000000000,0}'::bigint[]) AS x;

-- NaN of either sign sorts last, and values come back bit for bit.
SELECT quantile_disc(x, ARRAY[0.25, 0.75]) AS float8, quantile_disc(x::real, ARRAY[0.25, 0.75]) AS real
FROM unnest('{NaN,3,1,2}'::float8[]) AS x;
SELECT multiselect(x, ARRAY[1, 2, 3, 4]), float8send(multiselect(x, 4)) = float8send(-'NaN'::float8) AS same_nan
FROM unnest(ARRAY[-'NaN'::float8, 'Infinity', '-0', '-Infinity']) AS x;

-- Values passed by reference are copied.
SELECT median(i * 1.5) FROM generate_series(1, 999) AS i;

-- The value's collation counts.
SELECT multiselect(x COLLATE "C", 1) AS c FROM unnest(ARRAY['a', 'B']) AS x;

-- This block prints nothing, so that the output is the same on a server without ICU.
DO $$ BEGIN
    IF EXISTS (SELECT FROM pg_collation WHERE collname = 'en-x-icu') THEN
        ASSERT (SELECT multiselect(x COLLATE "en-x-icu", 1) FROM unnest(ARRAY['a', 'B']) AS x) = 'a';
    END IF;
END $$;

-- median interpolates where the type can, also under a domain.
CREATE DOMAIN price AS numeric;
SELECT median(i) AS integer, median(i::price) AS domain, median(i::text) AS text, median(i::money) AS money
FROM generate_series(1, 4) AS i;
DROP DOMAIN price;

-- The request may be a column that is constant within the group.
SELECT g, multiselect(x, g), quantile_disc(x, ARRAY[g / 2.0, NULL]), median(x) FILTER (WHERE x > 90)
FROM example, generate_series(1, 2) AS g GROUP BY g ORDER BY g;
SELECT quantile_disc(x, CASE WHEN x > 50 THEN 0 ELSE '-0'::float8 END) FROM example;

-- A frame of nothing but NULLs.
SELECT median(x) OVER (ROWS 1 PRECEDING) FROM unnest(ARRAY[NULL, NULL, 4]) AS x;

SELECT current_setting('multiselect.kernel') IN ('AVX-512', 'AVX2', 'NEON', 'scalar') AS known_kernel;

SET client_min_messages = debug1;
SELECT multiselect(i, ARRAY[2500, 5000, 7500]) FROM generate_series(1, 9999) AS i;
RESET client_min_messages;
