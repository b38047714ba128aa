\echo Use "ALTER EXTENSION multiselect UPDATE TO '0.2.0'" to load this file. \quit

-- A new installation runs the script for 0.1.0 and then this one, so both ways give the same objects.
-- The extension's owner can have it run as a superuser: every function and operator that it calls
-- must be qualified.

-- The planner calls this just before it plans a grouping, which loads the library in time for the
-- batch node.
CREATE FUNCTION multiselect_planner_support(internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
REVOKE ALL ON FUNCTION multiselect_planner_support(internal) FROM PUBLIC;
COMMENT ON FUNCTION multiselect_planner_support(internal)
    IS 'planner support function of the multiselect aggregates';

ALTER FUNCTION multiselect_collect(internal, anyelement) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, bigint) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, bigint[]) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, float8) SUPPORT multiselect_planner_support;
ALTER FUNCTION multiselect_collect(internal, anyelement, float8[]) SUPPORT multiselect_planner_support;

-- Declare every aggregate of 0.1.0 again, with one change: SSPACE. Values have a budget of their own
-- and do not count towards HashAggregate's. The planner also expects a group for every row of
-- date_trunc(...), and with a larger figure it then sorts where it would hash for sum(). The executor
-- goes by the memory that the groups really take.
DO $script$
DECLARE
    form record;
    options CONSTANT pg_catalog.text := '
        STYPE = internal, SSPACE = 8, SFUNC = multiselect_collect, PARALLEL = SAFE,
        FINALFUNC = %1$s, FINALFUNC_EXTRA, FINALFUNC_MODIFY = READ_ONLY,
        COMBINEFUNC = multiselect_combine,
        SERIALFUNC = multiselect_serialize, DESERIALFUNC = multiselect_deserialize';
    moving_options CONSTANT pg_catalog.text := ',
        MSTYPE = internal, MSFUNC = multiselect_collect, MINVFUNC = multiselect_remove,
        MFINALFUNC = %1$s, MFINALFUNC_EXTRA, MFINALFUNC_MODIFY = READ_ONLY';
BEGIN
    FOR form IN
        VALUES
        ('multiselect(value anyelement, rank bigint)', 'multiselect_rank_final', moving_options),
        ('multiselect(value anyelement, ranks bigint[])', 'multiselect_rank_final', moving_options),
        ('quantile_disc(value anyelement, fraction float8)', 'multiselect_disc_final', moving_options),
        ('quantile_disc(value anyelement, fractions float8[])', 'multiselect_disc_final', moving_options),
        ('median(value anyelement)', 'multiselect_disc_final', moving_options),
        ('multiselect_percentile_disc(float8 ORDER BY anyelement)', 'multiselect_percentile_disc_final', ''),
        ('multiselect_percentile_disc(float8[] ORDER BY anyelement)', 'multiselect_percentile_disc_final', ''),
        ('multiselect_percentile_cont(float8 ORDER BY float8)', 'multiselect_percentile_cont_final', ''),
        ('multiselect_percentile_cont(float8[] ORDER BY float8)', 'multiselect_percentile_cont_final', ''),
        ('multiselect_percentile_cont(float8 ORDER BY interval)', 'multiselect_percentile_cont_final', ''),
        ('multiselect_percentile_cont(float8[] ORDER BY interval)', 'multiselect_percentile_cont_final', '')
        UNION ALL
        SELECT pg_catalog.format(signature, type), final, moving_options
        FROM (VALUES ('quantile_cont(value %s, fraction float8)'),
                     ('quantile_cont(value %s, fractions float8[])'),
                     ('median(value %s)')) AS signatures(signature),
             (VALUES ('smallint', 'multiselect_cont_float8_final'),
                     ('integer', 'multiselect_cont_float8_final'),
                     ('bigint', 'multiselect_cont_float8_final'),
                     ('real', 'multiselect_cont_float8_final'),
                     ('float8', 'multiselect_cont_final'),
                     ('numeric', 'multiselect_cont_final'),
                     ('interval', 'multiselect_cont_final'),
                     ('date', 'multiselect_cont_timestamp_final'),
                     ('time', 'multiselect_cont_final'),
                     ('timestamp', 'multiselect_cont_final'),
                     ('timestamptz', 'multiselect_cont_final')) AS types(type, final)
    LOOP
        EXECUTE pg_catalog.format('CREATE OR REPLACE AGGREGATE %s (%s%s)', form.column1,
            pg_catalog.format(options, form.column2), pg_catalog.format(form.column3, form.column2));
    END LOOP;
END
$script$;
