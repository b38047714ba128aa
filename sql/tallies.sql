-- Input takes any order, repeats and white space. Equal values are one entry.
SELECT ' { 61 => 3, "-4"=>100 ,0=>98,-4=>20 } '::tally_bigint, '{-0=>1,0=>1,NaN=>1,-Infinity=>2}'::tally_float8,
       '{1.0=>1,1.00=>1,1=>1}'::tally_numeric, '{24 hours=>1,"1 day"=>1}'::tally_interval;
SELECT * FROM tally_entries('{-4=>120,0=>98,61=>3}'::tally_bigint);

-- The stored form is kept for good: these bytes may never change.
SELECT tally_bigint_send('{}') UNION ALL
SELECT tally_bigint_send('{-4=>120,0=>98,61=>3}') UNION ALL
SELECT tally_bigint_send('{-9223372036854775808=>1,9223372036854775807=>9223372036854775806}') UNION ALL
SELECT tally_float8_send('{-0=>1,1.5=>2,NaN=>3}') UNION ALL
SELECT tally_numeric_send('{-1.50=>1,7=>2,1e30=>1,NaN=>1}') UNION ALL
SELECT tally_interval_send('{"-1 second"=>1,"1 mon 2 days"=>2}');

-- Nothing, and the empty tally.
SELECT tally(NULL::int) IS NULL AS no_values, tally(NULL::tally_bigint) IS NULL AS no_tallies,
       tally(1, 0) IS NULL AS no_count, tally('{}'::tally_bigint) AS empty, median('{}'::tally_bigint) IS NULL AS no_median,
       tally_quantile_cont('{}'::tally_bigint, 0.5) IS NULL AS no_quantile, tally_count('{}'::tally_bigint);
SELECT median(t) FROM (VALUES ('{1=>3}'::tally_float8), (NULL), ('{1=>5}')) AS v(t);
SELECT median(t), quantile_disc(t, 0.5) FROM (SELECT '{1=>1}'::tally_bigint WHERE false) AS v(t);

-- As many values as a tally can have.
SELECT trimmed_mean(t, 1, 1) IS NULL AS none_kept, winsorized_mean(t, 0, 1), mad(t), median(t), multiselect(t, -1)
FROM (VALUES ('{1=>9223372036854775807}'::tally_float8)) AS v(t);

SELECT '{1=>2'::tally_bigint;
\echo :SQLSTATE
SELECT '{1.5=>2}'::tally_bigint;
\echo :SQLSTATE
SELECT '{1=>2}'::tally_bigint - '{1=>3}';
\echo :SQLSTATE
\set VERBOSITY sqlstate
SELECT '{1=>0}'::tally_bigint;
SELECT '{1=>-1}'::tally_bigint;
SELECT '{NULL=>1}'::tally_numeric;
SELECT '{1=>1} x'::tally_interval;
SELECT '{1=>9223372036854775807,2=>1}'::tally_bigint;
SELECT '{1=>9223372036854775807}'::tally_bigint + '{1=>1}';
SELECT tally(x, 9223372036854775807) FROM generate_series(1, 2) AS x;
SELECT median('{1=>9223372036854775807}'::tally_bigint) FROM generate_series(1, 2);
SELECT tally(1, -1);
SELECT tally_quantile_disc('{1=>1}'::tally_bigint, 2);
