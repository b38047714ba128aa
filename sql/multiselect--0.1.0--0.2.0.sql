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
CREATE FUNCTION multiselect_remove(internal, anyelement, float8, text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    AS 'MODULE_PATHNAME', 'multiselect_remove';
CREATE FUNCTION multiselect_remove(internal, anyelement, float8[], text)
    RETURNS internal LANGUAGE c IMMUTABLE PARALLEL SAFE COST 10
    AS 'MODULE_PATHNAME', 'multiselect_remove';

-- Final functions. One whose result is not of the values' type has that type in its name.

CREATE FUNCTION multiselect_disc_final(internal, anyelement, float8, text)
    RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_disc_final';
CREATE FUNCTION multiselect_disc_final(internal, anyelement, float8[], text)
    RETURNS anyarray LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_disc_final';
CREATE FUNCTION multiselect_cont_final(internal, anyelement, float8, text)
    RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_cont_final';
CREATE FUNCTION multiselect_cont_final(internal, anyelement, float8[], text)
    RETURNS anyarray LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_cont_final';
CREATE FUNCTION multiselect_cont_float8_final(internal, anyelement, float8, text)
    RETURNS float8 LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_cont_final';
CREATE FUNCTION multiselect_cont_float8_final(internal, anyelement, float8[], text)
    RETURNS float8[] LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_cont_final';
CREATE FUNCTION multiselect_cont_timestamp_final(internal, anyelement, float8, text)
    RETURNS timestamp LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_cont_final';
CREATE FUNCTION multiselect_cont_timestamp_final(internal, anyelement, float8[], text)
    RETURNS timestamp[] LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_cont_final';
CREATE FUNCTION multiselect_weighted_disc_final(internal, anyelement, "any", float8)
    RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_disc_final';
CREATE FUNCTION multiselect_weighted_disc_final(internal, anyelement, "any", float8[])
    RETURNS anyarray LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_disc_final';
CREATE FUNCTION multiselect_weighted_cont_final(internal, anyelement, "any", float8)
    RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_cont_final';
CREATE FUNCTION multiselect_weighted_cont_final(internal, anyelement, "any", float8[])
    RETURNS anyarray LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_cont_final';
CREATE FUNCTION multiselect_weighted_cont_float8_final(internal, anyelement, "any", float8)
    RETURNS float8 LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_cont_final';
CREATE FUNCTION multiselect_weighted_cont_float8_final(internal, anyelement, "any", float8[])
    RETURNS float8[] LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_cont_final';
CREATE FUNCTION multiselect_weighted_cont_timestamp_final(internal, anyelement, "any", float8)
    RETURNS timestamp LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_cont_final';
CREATE FUNCTION multiselect_weighted_cont_timestamp_final(internal, anyelement, "any", float8[])
    RETURNS timestamp[] LANGUAGE c IMMUTABLE PARALLEL SAFE COST 40
    AS 'MODULE_PATHNAME', 'multiselect_weighted_cont_final';
CREATE FUNCTION multiselect_mad_float8_final(internal, anyelement)
    RETURNS float8 LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_mad_final';
CREATE FUNCTION multiselect_trimmed_float8_final(internal, anyelement, float8, float8)
    RETURNS float8 LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_trimmed_final';
CREATE FUNCTION multiselect_winsorized_float8_final(internal, anyelement, float8, float8)
    RETURNS float8 LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_winsorized_final';
CREATE FUNCTION multiselect_mad_numeric_final(internal, anyelement)
    RETURNS numeric LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_mad_final';
CREATE FUNCTION multiselect_trimmed_numeric_final(internal, anyelement, float8, float8)
    RETURNS numeric LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_trimmed_final';
CREATE FUNCTION multiselect_winsorized_numeric_final(internal, anyelement, float8, float8)
    RETURNS numeric LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_winsorized_final';
CREATE FUNCTION multiselect_mad_interval_final(internal, anyelement)
    RETURNS interval LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_mad_final';
CREATE FUNCTION multiselect_trimmed_interval_final(internal, anyelement, float8, float8)
    RETURNS interval LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_trimmed_final';
CREATE FUNCTION multiselect_winsorized_interval_final(internal, anyelement, float8, float8)
    RETURNS interval LANGUAGE c IMMUTABLE PARALLEL SAFE COST 80
    AS 'MODULE_PATHNAME', 'multiselect_winsorized_final';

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
    -- The three kinds of aggregate. One that moves keeps an index over a window's frame.
    plain CONSTANT pg_catalog.text := 'SFUNC = multiselect_collect, FINALFUNC = multiselect_%s_final';
    weighted CONSTANT pg_catalog.text :=
        'SFUNC = multiselect_collect_weighted, FINALFUNC = multiselect_weighted_%s_final';
    moving CONSTANT pg_catalog.text := '
        SFUNC = multiselect_collect, FINALFUNC = multiselect_%1$s_final,
        MSTYPE = internal, MSFUNC = multiselect_collect, MINVFUNC = multiselect_remove,
        MFINALFUNC = multiselect_%1$s_final, MFINALFUNC_EXTRA, MFINALFUNC_MODIFY = READ_ONLY';
BEGIN
    -- An aggregate runs its support functions with its owner's rights, so nobody else needs any.
    FOR support IN
        SELECT objid FROM pg_catalog.pg_depend, pg_catalog.pg_extension AS e, pg_catalog.pg_proc AS p
        WHERE (extname, refclassid, refobjid, deptype, classid, objid) OPERATOR(pg_catalog.=)
              ('multiselect', e.tableoid, e.oid, 'e', p.tableoid, p.oid)
          AND prokind OPERATOR(pg_catalog.=) 'f' AND proacl IS NULL
          AND pg_catalog.starts_with(proname, 'multiselect_')
          AND proargtypes[0] OPERATOR(pg_catalog.=) 'pg_catalog.internal'::pg_catalog.regtype::pg_catalog.oid
    LOOP
        EXECUTE pg_catalog.format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', support);
        EXECUTE pg_catalog.format('COMMENT ON FUNCTION %s IS %L', support,
                                  'support function of the multiselect aggregates');
    END LOOP;

    -- The aggregates. Those of 0.1.0 keep their comments, and only their SSPACE changes.
    FOR form IN
        WITH types(type, cont, distance, mean) AS (
            VALUES ('smallint', 'cont_float8', 'float8', 'numeric'),
                   ('integer', 'cont_float8', 'float8', 'numeric'),
                   ('bigint', 'cont_float8', 'float8', 'numeric'),
                   ('real', 'cont_float8', 'float8', 'float8'),
                   ('float8', 'cont', 'float8', 'float8'),
                   ('numeric', 'cont', 'numeric', 'numeric'),
                   ('interval', 'cont', 'interval', 'interval'),
                   ('date', 'cont_timestamp', 'interval', NULL),
                   ('time', 'cont', 'interval', NULL),
                   ('timestamp', 'cont', 'interval', NULL),
                   ('timestamptz', 'cont', 'interval', NULL)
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
        ) AS aggregates(signature, kind, final, description)
    LOOP
        -- Only one of 0.1.0 may exist already.
        EXECUTE pg_catalog.format('CREATE %s AGGREGATE %s (%s, %s)',
            CASE WHEN form.description IS NULL THEN 'OR REPLACE' END,
            form.signature, pg_catalog.format(form.kind, form.final), options);
        CONTINUE WHEN form.description IS NULL;
        EXECUTE pg_catalog.format('COMMENT ON AGGREGATE %s IS %L', form.signature, form.description);
    END LOOP;
END
$script$;
