\echo Use "ALTER EXTENSION multiselect UPDATE TO '0.4.0'" to load this file. \quit

-- A new installation runs the earlier scripts and then this one, so both ways give the same objects.
-- The extension's owner can have it run as a superuser: every function and operator that it calls
-- must be qualified.

-- The UPDATE below and the check at the end read the catalogs through the transaction's snapshot.
-- Under REPEATABLE READ, that may be from before the extension was created or last updated, and
-- they would miss its objects. A snapshot from before its creation lacks the function that every
-- version has. One from before an update has two rows in pg_extension: the one of that time, and
-- the one that this command has just written.
DO $script$
BEGIN
    IF (SELECT pg_catalog.count(*) FROM pg_catalog.pg_extension
        WHERE extname OPERATOR(pg_catalog.=) 'multiselect') OPERATOR(pg_catalog.<>) 1
       OR NOT EXISTS (
           SELECT FROM pg_catalog.pg_proc
           WHERE oid OPERATOR(pg_catalog.=) 'multiselect_serialize(internal)'::pg_catalog.regprocedure::pg_catalog.oid)
    THEN
        RAISE serialization_failure USING
            MESSAGE = 'extension "multiselect" was created or updated after this transaction took its snapshot',
            HINT = 'Run ALTER EXTENSION multiselect UPDATE in a new transaction.';
    END IF;
END
$script$;

-- The script to 0.3.0 has missed these if it ran under such a snapshot.
UPDATE pg_catalog.pg_operator SET oprcanhash = true
WHERE NOT oprcanhash AND oid OPERATOR(pg_catalog.=) ANY (ARRAY[
    '=(tally_bigint, tally_bigint)', '=(tally_float8, tally_float8)',
    '=(tally_numeric, tally_numeric)', '=(tally_interval, tally_interval)'
]::pg_catalog.regoperator[]::pg_catalog.oid[]);

-- The stand-in for mode(). Its options are those of the stand-ins for the percentiles, whose states
-- it shares.
CREATE FUNCTION multiselect_mode_final(internal, anyelement) RETURNS anyelement
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
REVOKE ALL ON FUNCTION multiselect_mode_final(internal, anyelement) FROM PUBLIC;
COMMENT ON FUNCTION multiselect_mode_final(internal, anyelement) IS
    'support function of the multiselect aggregates';
CREATE AGGREGATE multiselect_mode(ORDER BY anyelement) (
    STYPE = internal, SSPACE = 8, PARALLEL = SAFE, SFUNC = multiselect_collect,
    FINALFUNC = multiselect_mode_final, FINALFUNC_EXTRA, FINALFUNC_MODIFY = READ_ONLY,
    COMBINEFUNC = multiselect_combine,
    SERIALFUNC = multiselect_serialize, DESERIALFUNC = multiselect_deserialize);
COMMENT ON AGGREGATE multiselect_mode(ORDER BY anyelement) IS
    'stands in for mode() under multiselect.accelerate';

-- The row at a rank. A moving frame is collected afresh for each row.
DO $script$
DECLARE
    form record;
    support pg_catalog.text;
BEGIN
    FOR form IN
        SELECT * FROM (
            VALUES ('multiselect_by', 'rank_by', 'rank', 'bigint', 'anyelement', 'value of the row whose key has a rank'),
                   ('multiselect_by', 'rank_by', 'ranks', 'bigint[]', 'anyarray', 'values of the rows whose keys have these ranks'),
                   ('quantile_by', 'disc_by', 'fraction', 'float8', 'anyelement', 'value of the row whose key is a percentile'),
                   ('quantile_by', 'disc_by', 'fractions', 'float8[]', 'anyarray', 'values of the rows whose keys are percentiles')
        ) AS forms(name, final, request, type, result, description)
    LOOP
        EXECUTE pg_catalog.format($for_each$
            CREATE FUNCTION multiselect_collect_by(internal, anyelement, anycompatible, %4$s) RETURNS internal
                LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support AS 'MODULE_PATHNAME';
            CREATE FUNCTION multiselect_%2$s_final(internal, anyelement, anycompatible, %4$s) RETURNS %5$s
                LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
            CREATE AGGREGATE %1$s(value anyelement, key anycompatible, %3$s %4$s) (
                STYPE = internal, SSPACE = 8, PARALLEL = SAFE, SFUNC = multiselect_collect_by,
                FINALFUNC = multiselect_%2$s_final, FINALFUNC_EXTRA, FINALFUNC_MODIFY = READ_ONLY,
                COMBINEFUNC = multiselect_combine,
                SERIALFUNC = multiselect_serialize, DESERIALFUNC = multiselect_deserialize);
            COMMENT ON AGGREGATE %1$s(anyelement, anycompatible, %4$s) IS %6$L;
        $for_each$, form.name, form.final, form.request, form.type, form.result, form.description);
        FOREACH support IN ARRAY ARRAY['collect_by', pg_catalog.format('%s_final', form.final)] LOOP
            EXECUTE pg_catalog.format($for_each$
                REVOKE ALL ON FUNCTION multiselect_%1$s(internal, anyelement, anycompatible, %2$s) FROM PUBLIC;
                COMMENT ON FUNCTION multiselect_%1$s(internal, anyelement, anycompatible, %2$s) IS
                    'support function of the multiselect aggregates';
            $for_each$, support, form.type);
        END LOOP;
    END LOOP;
END
$script$;

DO $script$
DECLARE
    tally record;
BEGIN
    FOR tally IN
        SELECT * FROM (
            VALUES ('tally_bigint', 'bigint', 'float8', 'multiselect_tally_bigint_cume_dist'),
                   ('tally_float8', 'float8', 'float8', 'multiselect_tally_cume_dist'),
                   ('tally_numeric', 'numeric', 'numeric', 'multiselect_tally_cume_dist'),
                   ('tally_interval', 'interval', 'interval', 'multiselect_tally_cume_dist')
        ) AS tallies(name, element, interpolated, symbol)
    LOOP
        EXECUTE pg_catalog.format($for_each$
            CREATE FUNCTION tally_mode(tally %1$s) RETURNS %2$s %5$s, 'multiselect_tally_mode';
            CREATE FUNCTION tally_cume_dist(tally %1$s, value %3$s) RETURNS float8 %5$s, %4$L;
            COMMENT ON FUNCTION tally_mode(%1$s) IS 'most frequent value';
            COMMENT ON FUNCTION tally_cume_dist(%1$s, %3$s) IS 'share of the values up to a limit';
        $for_each$, tally.name, tally.element, tally.interpolated, tally.symbol,
        $$LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME'$$);
    END LOOP;
END
$script$;

-- It describes the process that runs it, so it must not run in a parallel worker.
CREATE FUNCTION multiselect_status(OUT item text, OUT value text, OUT ok boolean, OUT hint text)
    RETURNS SETOF record LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 5 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION multiselect_status() IS 'whether multiselect is switched on for this connection';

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
