\echo Use "ALTER EXTENSION multiselect UPDATE TO '0.2.0'" to load this file. \quit

-- A new installation runs the script for 0.1.0 and then this one, so both ways give the same objects.
-- The extension's owner can have it run as a superuser: every function and operator that it calls
-- must be qualified.

-- The planner calls this just before it plans a grouping, which loads the library in time for the
-- batch node.
CREATE FUNCTION multiselect_planner_support(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';

ALTER FUNCTION multiselect_collect(internal, anyelement) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, bigint) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, bigint[]) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, float8) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, float8[]) SUPPORT multiselect_planner_support;

-- Transition functions, and inverse ones for moving frames.

CREATE FUNCTION multiselect_collect(internal, anyelement, float8, text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect';
CREATE FUNCTION multiselect_collect(internal, anyelement, float8[], text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect';
CREATE FUNCTION multiselect_collect(internal, anyelement, float8, float8)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect';
CREATE FUNCTION multiselect_collect_weighted(internal, anyelement, "any", float8)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_weighted';
CREATE FUNCTION multiselect_collect_weighted(internal, anyelement, "any", float8[])
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_weighted';
CREATE FUNCTION multiselect_collect_weighted(internal, anyelement, "any")
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_weighted';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, bigint)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, bigint[])
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, float8)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, float8[])
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, float8, text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, float8[], text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_collect_tally(internal, anyelement, float8, float8)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 20 SUPPORT multiselect_planner_support
    AS 'MODULE_PATHNAME', 'multiselect_collect_tally';
CREATE FUNCTION multiselect_remove(internal, anyelement, float8, text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    AS 'MODULE_PATHNAME', 'multiselect_remove';
CREATE FUNCTION multiselect_remove(internal, anyelement, float8[], text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    AS 'MODULE_PATHNAME', 'multiselect_remove';

-- Final functions for values of any type.

CREATE FUNCTION multiselect_disc_final(internal, anyelement, float8, text)
    RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_disc_final';
CREATE FUNCTION multiselect_disc_final(internal, anyelement, float8[], text)
    RETURNS anyarray LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_disc_final';
CREATE FUNCTION multiselect_weighted_disc_final(internal, anyelement, "any", float8)
    RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_disc_final';
CREATE FUNCTION multiselect_weighted_disc_final(internal, anyelement, "any", float8[])
    RETURNS anyarray LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_disc_final';

-- The four types of tally, with their functions and operators.
DO $script$
DECLARE
    tally record;
BEGIN
    FOR tally IN
        SELECT * FROM (
            VALUES ('tally_bigint', 'bigint', 'float8'), ('tally_float8', 'float8', 'float8'),
                   ('tally_numeric', 'numeric', 'numeric'), ('tally_interval', 'interval', 'interval')
        ) AS tallies(name, element, interpolated)
    LOOP
        EXECUTE pg_catalog.format($for_each$
            CREATE TYPE %1$s;
            CREATE FUNCTION %1$s_in(cstring) RETURNS %1$s %4$s, 'multiselect_%1$s_in';
            CREATE FUNCTION %1$s_out(%1$s) RETURNS cstring %4$s, 'multiselect_tally_out';
            CREATE FUNCTION %1$s_recv(internal) RETURNS %1$s %4$s, 'multiselect_%1$s_recv';
            CREATE FUNCTION %1$s_send(%1$s) RETURNS bytea %4$s, 'multiselect_tally_send';
            CREATE TYPE %1$s (INPUT = %1$s_in, OUTPUT = %1$s_out, RECEIVE = %1$s_recv, SEND = %1$s_send,
                              STORAGE = extended);

            CREATE FUNCTION tally_quantile_disc(tally %1$s, fraction float8) RETURNS %2$s
                %4$s, 'multiselect_tally_quantile_disc';
            CREATE FUNCTION tally_quantile_disc(tally %1$s, fractions float8[]) RETURNS %2$s[]
                %4$s, 'multiselect_tally_quantile_disc';
            CREATE FUNCTION tally_quantile_cont(tally %1$s, fraction float8) RETURNS %3$s
                %4$s, 'multiselect_tally_quantile_cont';
            CREATE FUNCTION tally_quantile_cont(tally %1$s, fractions float8[]) RETURNS %3$s[]
                %4$s, 'multiselect_tally_quantile_cont';
            CREATE FUNCTION tally_count(tally %1$s) RETURNS bigint %4$s, 'multiselect_tally_count';
            CREATE FUNCTION tally_count(tally %1$s, up_to %2$s) RETURNS bigint
                %4$s, 'multiselect_tally_count_up_to';
            CREATE FUNCTION tally_entries(tally %1$s) RETURNS TABLE (value %2$s, count bigint)
                %4$s, 'multiselect_tally_entries';

            CREATE FUNCTION tally_add(%1$s, %1$s) RETURNS %1$s %4$s, 'multiselect_tally_add';
            CREATE FUNCTION tally_subtract(%1$s, %1$s) RETURNS %1$s %4$s, 'multiselect_tally_subtract';
            CREATE FUNCTION tally_eq(%1$s, %1$s) RETURNS boolean %4$s, 'multiselect_tally_eq';
            CREATE FUNCTION tally_ne(%1$s, %1$s) RETURNS boolean %4$s, 'multiselect_tally_ne';
            CREATE OPERATOR + (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = tally_add, COMMUTATOR = +);
            CREATE OPERATOR - (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = tally_subtract);
            CREATE OPERATOR = (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = tally_eq, COMMUTATOR = =,
                               RESTRICT = pg_catalog.eqsel, JOIN = pg_catalog.eqjoinsel);
            CREATE OPERATOR <> (LEFTARG = %1$s, RIGHTARG = %1$s, FUNCTION = tally_ne, COMMUTATOR = <>,
                                NEGATOR = =, RESTRICT = pg_catalog.neqsel, JOIN = pg_catalog.neqjoinsel);

            COMMENT ON TYPE %1$s IS 'distinct values of type %2$s, each with its count';
            COMMENT ON FUNCTION %1$s_in IS 'text input';
            COMMENT ON FUNCTION %1$s_out IS 'text output';
            COMMENT ON FUNCTION %1$s_recv IS 'binary input';
            COMMENT ON FUNCTION %1$s_send IS 'binary output';
            COMMENT ON FUNCTION tally_quantile_disc(%1$s, float8) IS 'quantile_disc of one tally';
            COMMENT ON FUNCTION tally_quantile_disc(%1$s, float8[]) IS 'quantile_disc of one tally';
            COMMENT ON FUNCTION tally_quantile_cont(%1$s, float8) IS 'quantile_cont of one tally';
            COMMENT ON FUNCTION tally_quantile_cont(%1$s, float8[]) IS 'quantile_cont of one tally';
            COMMENT ON FUNCTION tally_count(%1$s) IS 'number of values';
            COMMENT ON FUNCTION tally_count(%1$s, %2$s) IS 'number of values up to a limit';
            COMMENT ON FUNCTION tally_entries(%1$s) IS 'values and their counts, in order';
            COMMENT ON FUNCTION tally_add(%1$s, %1$s) IS 'implementation of + operator';
            COMMENT ON FUNCTION tally_subtract(%1$s, %1$s) IS 'implementation of - operator';
            COMMENT ON FUNCTION tally_eq(%1$s, %1$s) IS 'implementation of = operator';
            COMMENT ON FUNCTION tally_ne(%1$s, %1$s) IS 'implementation of <> operator';
        $for_each$, tally.name, tally.element, tally.interpolated,
        $$LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE COST 20 AS 'MODULE_PATHNAME'$$);
    END LOOP;
END
$script$;

-- Its input depends on IntervalStyle, as that of interval does.
ALTER FUNCTION tally_interval_in STABLE;

-- Final functions with a result type of their own, named multiselect_<statistic>_<type>_final. Citus does
-- not accept a polymorphic result.
DO $script$
DECLARE
    final record;
    interpolated CONSTANT pg_catalog.text[] := '{float8, numeric, interval, time, timestamp, timestamptz}';
    new_interpolated CONSTANT pg_catalog.text[] := '{numeric, interval, time, timestamptz}';  -- not in 0.1.0
    means CONSTANT pg_catalog.text[] := '{float8, numeric, interval}';
    elements CONSTANT pg_catalog.text[] := '{bigint, float8, numeric, interval}';
BEGIN
    FOR final IN
        SELECT * FROM (
            VALUES ('cont', '', '%s', new_interpolated, 40),
                   ('cont', ', float8', '%s', new_interpolated, 40),
                   ('cont', ', float8[]', '%s[]', new_interpolated, 40),
                   ('cont', ', float8, text', '%s', interpolated, 40),
                   ('cont', ', float8[], text', '%s[]', interpolated, 40),
                   ('weighted_cont', ', "any", float8', '%s', interpolated, 40),
                   ('weighted_cont', ', "any", float8[]', '%s[]', interpolated, 40),
                   ('mad', '', '%s', means, 80),
                   ('trimmed', ', float8, float8', '%s', means, 80),
                   ('winsorized', ', float8, float8', '%s', means, 80),
                   ('rank', ', bigint', '%s', elements, 40),
                   ('rank', ', bigint[]', '%s[]', elements, 40),
                   ('disc', ', float8', '%s', elements, 40),
                   ('disc', ', float8[]', '%s[]', elements, 40),
                   ('disc', ', float8, text', '%s', elements, 40),
                   ('disc', ', float8[], text', '%s[]', elements, 40),
                   ('tally', '', 'tally_%s', elements, 40),
                   ('tally', ', "any"', 'tally_%s', elements, 40)
        ) AS finals(statistic, arguments, result, types, cost), pg_catalog.unnest(types) AS type
    LOOP
        EXECUTE pg_catalog.format($for_each$
            CREATE FUNCTION multiselect_%1$s_%2$s_final(internal, anyelement%3$s)
                RETURNS %4$s LANGUAGE c IMMUTABLE PARALLEL SAFE COST %5$s
                AS 'MODULE_PATHNAME', 'multiselect_%1$s_final'
        $for_each$, final.statistic, final.type, final.arguments, pg_catalog.format(final.result, final.type),
        final.cost);
    END LOOP;
END
$script$;

DO $script$
DECLARE
    support pg_catalog.regprocedure;
    form record;
    -- SSPACE leaves out the values, which have a budget of their own, and the state, which lies
    -- beside the hash table. The planner expects a group for every row of date_trunc(...), and with
    -- a larger figure it would then sort where it hashes for sum().
    options CONSTANT pg_catalog.text := '
        STYPE = internal, SSPACE = 8, PARALLEL = SAFE, FINALFUNC_EXTRA, FINALFUNC_MODIFY = READ_ONLY,
        COMBINEFUNC = multiselect_combine,
        SERIALFUNC = multiselect_serialize, DESERIALFUNC = multiselect_deserialize';
    -- The kinds of aggregate. One that moves keeps an index over a window's frame.
    plain CONSTANT pg_catalog.text := 'SFUNC = multiselect_collect, FINALFUNC = multiselect_%s_final';
    weighted CONSTANT pg_catalog.text :=
        'SFUNC = multiselect_collect_weighted, FINALFUNC = multiselect_weighted_%s_final';
    counted CONSTANT pg_catalog.text := 'SFUNC = multiselect_collect_weighted, FINALFUNC = multiselect_%s_final';
    tallied CONSTANT pg_catalog.text := 'SFUNC = multiselect_collect_tally, FINALFUNC = multiselect_%s_final';
    moving CONSTANT pg_catalog.text := '
        SFUNC = multiselect_collect, FINALFUNC = multiselect_%1$s_final,
        MSTYPE = internal, MSFUNC = multiselect_collect, MINVFUNC = multiselect_remove,
        MFINALFUNC = multiselect_%1$s_final, MFINALFUNC_EXTRA, MFINALFUNC_MODIFY = READ_ONLY';
BEGIN
    -- An aggregate runs its support functions with its owner's rights, so nobody else needs any.
    -- Citus asks for the caller's, but there they would let a role pass in forged states.
    FOR support IN
        SELECT objid FROM pg_catalog.pg_depend, pg_catalog.pg_extension AS e, pg_catalog.pg_proc AS p
        WHERE (extname, refclassid, refobjid, deptype, classid, objid) OPERATOR(pg_catalog.=)
              ('multiselect', e.tableoid, e.oid, 'e', p.tableoid, p.oid)
          AND prokind OPERATOR(pg_catalog.=) 'f' AND pg_catalog.obj_description(p.oid, 'pg_proc') IS NULL
          AND pg_catalog.starts_with(proname, 'multiselect_')
          AND proargtypes[0] OPERATOR(pg_catalog.=) 'pg_catalog.internal'::pg_catalog.regtype::pg_catalog.oid
    LOOP
        EXECUTE pg_catalog.format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', support);
        EXECUTE pg_catalog.format('COMMENT ON FUNCTION %s IS %L', support,
                                  'support function of the multiselect aggregates');
    END LOOP;

    -- The aggregates. Those of 0.1.0 keep their comments, and only their SSPACE and final functions change.
    FOR form IN
        WITH types(type, cont, distance, mean) AS (
            VALUES ('smallint', 'cont_float8', 'float8', 'numeric'),
                   ('integer', 'cont_float8', 'float8', 'numeric'),
                   ('bigint', 'cont_float8', 'float8', 'numeric'),
                   ('real', 'cont_float8', 'float8', 'float8'),
                   ('float8', 'cont_float8', 'float8', 'float8'),
                   ('numeric', 'cont_numeric', 'numeric', 'numeric'),
                   ('interval', 'cont_interval', 'interval', 'interval'),
                   ('date', 'cont_timestamp', 'interval', NULL),
                   ('time', 'cont_time', 'interval', NULL),
                   ('timestamp', 'cont_timestamp', 'interval', NULL),
                   ('timestamptz', 'cont_timestamptz', 'interval', NULL)
        ), elements(type, element) AS (
            VALUES ('smallint', 'bigint'), ('integer', 'bigint'), ('bigint', 'bigint'), ('real', 'float8'),
                   ('float8', 'float8'), ('numeric', 'numeric'), ('interval', 'interval')
        ), weights(weight) AS (
            -- Each has a form of its own, or an integer would be cast to float8.
            VALUES ('smallint'), ('integer'), ('bigint'), ('real'), ('float8'), ('numeric')
        )
        SELECT * FROM (
            VALUES
            ('multiselect(value anyelement, rank bigint)', moving, 'rank', NULL),
            ('multiselect(value anyelement, ranks bigint[])', moving, 'rank', NULL),
            ('median(value anyelement)', moving, 'disc', NULL),
            ('quantile_disc(value anyelement, fraction float8)', moving, 'disc', NULL),
            ('quantile_disc(value anyelement, fractions float8[])', moving, 'disc', NULL),
            ('quantile_disc(value anyelement, fraction float8, method text)', moving, 'disc',
             'exact percentile by a named definition'),
            ('quantile_disc(value anyelement, fractions float8[], method text)', moving, 'disc',
             'exact percentiles by a named definition'),
            ('multiselect_percentile_disc(float8 ORDER BY anyelement)', plain, 'percentile_disc', NULL),
            ('multiselect_percentile_disc(float8[] ORDER BY anyelement)', plain, 'percentile_disc', NULL),
            ('multiselect_percentile_cont(float8 ORDER BY float8)', plain, 'percentile_cont', NULL),
            ('multiselect_percentile_cont(float8[] ORDER BY float8)', plain, 'percentile_cont', NULL),
            ('multiselect_percentile_cont(float8 ORDER BY interval)', plain, 'percentile_cont', NULL),
            ('multiselect_percentile_cont(float8[] ORDER BY interval)', plain, 'percentile_cont', NULL)
            UNION ALL
            SELECT pg_catalog.format(pattern, weight), weighted, 'disc', description
            FROM weights, (VALUES
                ('weighted_quantile_disc(value anyelement, weight %s, fraction float8)',
                 'exact weighted percentile that is one of the values'),
                ('weighted_quantile_disc(value anyelement, weight %s, fractions float8[])',
                 'exact weighted percentiles that are among the values')
            ) AS patterns(pattern, description)
            UNION ALL
            SELECT pg_catalog.format(pattern, type), kind, pg_catalog.format(final, result), description
            FROM types, LATERAL (VALUES
                ('median(value %s)', moving, '%s', cont, NULL),
                ('quantile_cont(value %s, fraction float8)', moving, '%s', cont, NULL),
                ('quantile_cont(value %s, fractions float8[])', moving, '%s', cont, NULL),
                ('quantile_cont(value %s, fraction float8, method text)', moving, '%s', cont,
                 'exact interpolated percentile by a named definition'),
                ('quantile_cont(value %s, fractions float8[], method text)', moving, '%s', cont,
                 'exact interpolated percentiles by a named definition'),
                ('weighted_quantile_cont(value %s, weight bigint, fraction float8)', weighted, '%s', cont,
                 'exact interpolated percentile of the values, each repeated by its weight'),
                ('weighted_quantile_cont(value %s, weight bigint, fractions float8[])', weighted, '%s', cont,
                 'exact interpolated percentiles of the values, each repeated by its weight'),
                ('mad(value %s)', plain, 'mad_%s', distance,
                 'median absolute deviation from the median, unscaled'),
                ('trimmed_mean(value %s, low float8, high float8)', plain, 'trimmed_%s', mean,
                 'mean of the values between two fractions'),
                ('winsorized_mean(value %s, low float8, high float8)', plain, 'winsorized_%s', mean,
                 'mean after moving the values outside two fractions to the nearest one inside')
            ) AS patterns(pattern, kind, final, result, description)
            WHERE result IS NOT NULL
            UNION ALL
            SELECT pg_catalog.format(pattern, type), kind, pg_catalog.format('tally_%s', element), description
            FROM elements, LATERAL (VALUES
                ('tally(value %s)', plain, 'distinct values, each with its count'),
                ('tally(value %s, count bigint)', counted, 'distinct values, each with the sum of its counts')
            ) AS patterns(pattern, kind, description)
            UNION ALL
            SELECT pg_catalog.format(pattern, type), tallied, pg_catalog.format(final, result),
                   'the same for all the values behind the tallies'
            FROM types, LATERAL (VALUES
                ('tally(value tally_%s)', 'tally_%s', type),
                ('multiselect(value tally_%s, rank bigint)', 'rank_%s', type),
                ('multiselect(value tally_%s, ranks bigint[])', 'rank_%s', type),
                ('quantile_disc(value tally_%s, fraction float8)', 'disc_%s', type),
                ('quantile_disc(value tally_%s, fractions float8[])', 'disc_%s', type),
                ('quantile_disc(value tally_%s, fraction float8, method text)', 'disc_%s', type),
                ('quantile_disc(value tally_%s, fractions float8[], method text)', 'disc_%s', type),
                ('median(value tally_%s)', '%s', cont),
                ('quantile_cont(value tally_%s, fraction float8)', '%s', cont),
                ('quantile_cont(value tally_%s, fractions float8[])', '%s', cont),
                ('quantile_cont(value tally_%s, fraction float8, method text)', '%s', cont),
                ('quantile_cont(value tally_%s, fractions float8[], method text)', '%s', cont),
                ('mad(value tally_%s)', 'mad_%s', distance),
                ('trimmed_mean(value tally_%s, low float8, high float8)', 'trimmed_%s', mean),
                ('winsorized_mean(value tally_%s, low float8, high float8)', 'winsorized_%s', mean)
            ) AS patterns(pattern, final, result)
            WHERE type OPERATOR(pg_catalog.=) ANY (SELECT element FROM elements)
        ) AS aggregates(signature, kind, final, description)
    LOOP
        -- Only 0.1.0's aggregates, which have no description here, may be replaced.
        EXECUTE pg_catalog.format('CREATE %s AGGREGATE %s (%s, %s)',
            CASE WHEN form.description IS NULL THEN 'OR REPLACE' END,
            form.signature, pg_catalog.format(form.kind, form.final), options);
        CONTINUE WHEN form.description IS NULL;
        EXECUTE pg_catalog.format('COMMENT ON AGGREGATE %s IS %L', form.signature, form.description);
    END LOOP;
END
$script$;
