\echo Use "ALTER EXTENSION multiselect UPDATE TO '0.3.0'" to load this file. \quit

-- A new installation runs the earlier scripts and then this one, so both ways give the same objects.
-- The extension's owner can have it run as a superuser: every function and operator that it calls
-- must be qualified.

-- What each of the four types of tally gets.
DO $script$
DECLARE
    tally record;
BEGIN
    FOR tally IN
        SELECT * FROM (
            VALUES ('tally_bigint', 'bigint', 'float8', 'numeric'),
                   ('tally_float8', 'float8', 'float8', 'float8'),
                   ('tally_numeric', 'numeric', 'numeric', 'numeric'),
                   ('tally_interval', 'interval', 'interval', 'interval')
        ) AS tallies(name, element, interpolated, mean)
    LOOP
        EXECUTE pg_catalog.format($for_each$
            CREATE FUNCTION tally_min(tally %1$s) RETURNS %2$s %5$s, 'multiselect_tally_min';
            CREATE FUNCTION tally_max(tally %1$s) RETURNS %2$s %5$s, 'multiselect_tally_max';
            CREATE FUNCTION tally_sum(tally %1$s) RETURNS %4$s %5$s, 'multiselect_tally_sum';
            CREATE FUNCTION tally_avg(tally %1$s) RETURNS %4$s %5$s, 'multiselect_tally_avg';
            CREATE FUNCTION tally_histogram(tally %1$s, bounds %2$s[]) RETURNS bigint[]
                %5$s, 'multiselect_tally_histogram';
            CREATE FUNCTION tally_quantile_disc(tally %1$s, fraction float8, method text) RETURNS %2$s
                %5$s, 'multiselect_tally_quantile_disc';
            CREATE FUNCTION tally_quantile_disc(tally %1$s, fractions float8[], method text) RETURNS %2$s[]
                %5$s, 'multiselect_tally_quantile_disc';
            CREATE FUNCTION tally_quantile_cont(tally %1$s, fraction float8, method text) RETURNS %3$s
                %5$s, 'multiselect_tally_quantile_cont';
            CREATE FUNCTION tally_quantile_cont(tally %1$s, fractions float8[], method text) RETURNS %3$s[]
                %5$s, 'multiselect_tally_quantile_cont';

            CREATE FUNCTION tally_hash(%1$s) RETURNS integer %5$s, 'multiselect_tally_hash';
            CREATE FUNCTION tally_hash_extended(%1$s, bigint) RETURNS bigint
                %5$s, 'multiselect_tally_hash_extended';
            CREATE OPERATOR CLASS %1$s_ops DEFAULT FOR TYPE %1$s USING hash AS
                OPERATOR 1 =, FUNCTION 1 tally_hash(%1$s), FUNCTION 2 tally_hash_extended(%1$s, bigint);
            -- For hash joins. Views depend on the operator, and ALTER OPERATOR can do this only from
            -- PostgreSQL 17 on.
            UPDATE pg_catalog.pg_operator SET oprcanhash = true
            WHERE oid OPERATOR(pg_catalog.=) '=(%1$s, %1$s)'::pg_catalog.regoperator::pg_catalog.oid;

            COMMENT ON FUNCTION tally_min(%1$s) IS 'least value';
            COMMENT ON FUNCTION tally_max(%1$s) IS 'greatest value';
            COMMENT ON FUNCTION tally_sum(%1$s) IS 'sum of the values';
            COMMENT ON FUNCTION tally_avg(%1$s) IS 'mean of the values';
            COMMENT ON FUNCTION tally_histogram(%1$s, %2$s[]) IS 'numbers of values between bounds';
            COMMENT ON FUNCTION tally_quantile_disc(%1$s, float8, text) IS 'quantile_disc of one tally';
            COMMENT ON FUNCTION tally_quantile_disc(%1$s, float8[], text) IS 'quantile_disc of one tally';
            COMMENT ON FUNCTION tally_quantile_cont(%1$s, float8, text) IS 'quantile_cont of one tally';
            COMMENT ON FUNCTION tally_quantile_cont(%1$s, float8[], text) IS 'quantile_cont of one tally';
            COMMENT ON FUNCTION tally_hash(%1$s) IS 'hash';
            COMMENT ON FUNCTION tally_hash_extended(%1$s, bigint) IS 'hash with a seed';
        $for_each$, tally.name, tally.element, tally.interpolated, tally.mean,
        $$LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME'$$);
    END LOOP;
END
$script$;

CREATE FUNCTION tally_stddev(tally tally_bigint) RETURNS numeric
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_stddev';
COMMENT ON FUNCTION tally_stddev(tally_bigint) IS 'standard deviation of the values as a sample';
CREATE FUNCTION tally_stddev(tally tally_float8) RETURNS float8
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_stddev';
COMMENT ON FUNCTION tally_stddev(tally_float8) IS 'standard deviation of the values as a sample';
CREATE FUNCTION tally_stddev(tally tally_numeric) RETURNS numeric
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_stddev';
COMMENT ON FUNCTION tally_stddev(tally_numeric) IS 'standard deviation of the values as a sample';

-- Casts. Their functions do not have the types' names, or tally_float8($1) would change its meaning.

CREATE FUNCTION tally_bigint_to_float8(tally_bigint) RETURNS tally_float8
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_bigint_to_float8';
CREATE CAST (tally_bigint AS tally_float8) WITH FUNCTION tally_bigint_to_float8(tally_bigint) AS ASSIGNMENT;
COMMENT ON FUNCTION tally_bigint_to_float8(tally_bigint) IS 'implementation of a cast';

CREATE FUNCTION tally_bigint_to_numeric(tally_bigint) RETURNS tally_numeric
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_bigint_to_numeric';
CREATE CAST (tally_bigint AS tally_numeric) WITH FUNCTION tally_bigint_to_numeric(tally_bigint) AS ASSIGNMENT;
COMMENT ON FUNCTION tally_bigint_to_numeric(tally_bigint) IS 'implementation of a cast';

CREATE FUNCTION tally_float8_to_bigint(tally_float8) RETURNS tally_bigint
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_float8_to_bigint';
CREATE CAST (tally_float8 AS tally_bigint) WITH FUNCTION tally_float8_to_bigint(tally_float8) AS ASSIGNMENT;
COMMENT ON FUNCTION tally_float8_to_bigint(tally_float8) IS 'implementation of a cast';

CREATE FUNCTION tally_float8_to_numeric(tally_float8) RETURNS tally_numeric
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_float8_to_numeric';
CREATE CAST (tally_float8 AS tally_numeric) WITH FUNCTION tally_float8_to_numeric(tally_float8) AS ASSIGNMENT;
COMMENT ON FUNCTION tally_float8_to_numeric(tally_float8) IS 'implementation of a cast';

CREATE FUNCTION tally_numeric_to_bigint(tally_numeric) RETURNS tally_bigint
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_numeric_to_bigint';
CREATE CAST (tally_numeric AS tally_bigint) WITH FUNCTION tally_numeric_to_bigint(tally_numeric) AS ASSIGNMENT;
COMMENT ON FUNCTION tally_numeric_to_bigint(tally_numeric) IS 'implementation of a cast';

CREATE FUNCTION tally_numeric_to_float8(tally_numeric) RETURNS tally_float8
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME', 'multiselect_tally_numeric_to_float8';
CREATE CAST (tally_numeric AS tally_float8) WITH FUNCTION tally_numeric_to_float8(tally_numeric) AS ASSIGNMENT;
COMMENT ON FUNCTION tally_numeric_to_float8(tally_numeric) IS 'implementation of a cast';

-- The aggregates of tallies learn to take one out of a window's frame. Nothing else about them changes.

CREATE FUNCTION multiselect_remove(internal, anyelement, float8, float8)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    AS 'MODULE_PATHNAME', 'multiselect_remove';
REVOKE ALL ON FUNCTION multiselect_remove(internal, anyelement, float8, float8) FROM PUBLIC;
COMMENT ON FUNCTION multiselect_remove(internal, anyelement, float8, float8)
    IS 'support function of the multiselect aggregates';

DO $script$
DECLARE
    form record;
BEGIN
    FOR form IN
        SELECT * FROM (
            VALUES ('bigint', 'float8', 'numeric'), ('float8', 'float8', 'float8'),
                   ('numeric', 'numeric', 'numeric'), ('interval', 'interval', 'interval')
        ) AS tallies(element, interpolated, mean), LATERAL (
            VALUES ('tally', '', 'tally', element),
                   ('multiselect', ', rank bigint', 'rank', element),
                   ('multiselect', ', ranks bigint[]', 'rank', element),
                   ('quantile_disc', ', fraction float8', 'disc', element),
                   ('quantile_disc', ', fractions float8[]', 'disc', element),
                   ('quantile_disc', ', fraction float8, method text', 'disc', element),
                   ('quantile_disc', ', fractions float8[], method text', 'disc', element),
                   ('median', '', 'cont', interpolated),
                   ('quantile_cont', ', fraction float8', 'cont', interpolated),
                   ('quantile_cont', ', fractions float8[]', 'cont', interpolated),
                   ('quantile_cont', ', fraction float8, method text', 'cont', interpolated),
                   ('quantile_cont', ', fractions float8[], method text', 'cont', interpolated),
                   ('mad', '', 'mad', interpolated),
                   ('trimmed_mean', ', low float8, high float8', 'trimmed', mean),
                   ('winsorized_mean', ', low float8, high float8', 'winsorized', mean)
        ) AS aggregates(name, request, statistic, result)
    LOOP
        EXECUTE pg_catalog.format($for_each$
            CREATE OR REPLACE AGGREGATE %1$s(value tally_%2$s%3$s) (
                STYPE = internal, SSPACE = 8, PARALLEL = SAFE, SFUNC = multiselect_collect_tally,
                FINALFUNC = multiselect_%4$s_%5$s_final, FINALFUNC_EXTRA, FINALFUNC_MODIFY = READ_ONLY,
                COMBINEFUNC = multiselect_combine,
                SERIALFUNC = multiselect_serialize, DESERIALFUNC = multiselect_deserialize,
                MSTYPE = internal, MSFUNC = multiselect_collect_tally, MINVFUNC = multiselect_remove,
                MFINALFUNC = multiselect_%4$s_%5$s_final, MFINALFUNC_EXTRA, MFINALFUNC_MODIFY = READ_ONLY)
        $for_each$, form.name, form.element, form.request, form.statistic, form.result);
    END LOOP;
END
$script$;

-- CREATE AGGREGATE finds its functions by name, and prefers one whose types fit better than those of
-- ours. So the scripts may have taken a function that was in the schema before. This stays last.
DO $script$
DECLARE
    foreign_function record;
BEGIN
    FOR foreign_function IN
        WITH members(function) AS (
            SELECT objid FROM pg_catalog.pg_depend, pg_catalog.pg_extension AS e
            WHERE (extname, refclassid, refobjid, deptype, classid) OPERATOR(pg_catalog.=)
                  ('multiselect', e.tableoid, e.oid, 'e', 'pg_catalog.pg_proc'::pg_catalog.regclass::pg_catalog.oid)
        )
        SELECT aggfnoid::pg_catalog.regprocedure AS aggregate, support::pg_catalog.regprocedure
        FROM pg_catalog.pg_aggregate, pg_catalog.unnest(ARRAY[
            aggtransfn, aggfinalfn, aggcombinefn, aggserialfn, aggdeserialfn,
            aggmtransfn, aggminvtransfn, aggmfinalfn]::pg_catalog.oid[]) AS support
        WHERE aggfnoid::pg_catalog.oid OPERATOR(pg_catalog.=) ANY (TABLE members)
          AND support OPERATOR(pg_catalog.<>) ALL (TABLE members UNION ALL SELECT 0::pg_catalog.oid)
    LOOP
        RAISE duplicate_function USING
            MESSAGE = pg_catalog.format('aggregate %s would use %s, which is not part of multiselect',
                                        foreign_function.aggregate, foreign_function.support),
            HINT = 'Drop or rename that function, and install the extension again.';
    END LOOP;
END
$script$;
