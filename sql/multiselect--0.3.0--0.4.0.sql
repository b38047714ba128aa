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
