\echo Use "CREATE EXTENSION multiselect" to load this file. \quit

-- The four aggregates come in 38 signatures that differ only in types, so they are generated from
-- the tables below. Anyone with CREATE on a database can have this script run as a superuser:
-- every function and operator that it calls is qualified, and the support functions take
-- `internal`, which no untrusted language can.
DO $script$
DECLARE
    support record;
    form record;
    request pg_catalog.text;
    signature pg_catalog.text;
    -- A tiny group's state and first values, and its share of a request.
    shared_options CONSTANT pg_catalog.text := '
        STYPE = internal, SSPACE = 160, SFUNC = multiselect_collect,
        FINALFUNC_EXTRA, FINALFUNC_MODIFY = READ_ONLY,
        COMBINEFUNC = multiselect_combine,
        SERIALFUNC = multiselect_serialize, DESERIALFUNC = multiselect_deserialize,
        PARALLEL = SAFE';
BEGIN
    -- Support functions. COST is in units of a simple operator, and tells the planner that handing
    -- a group over is dearer than collecting a value.
    FOR support IN
        WITH requests(parameter) AS (
            VALUES (''), (', bigint'), (', bigint[]'), (', float8'), (', float8[]')
        ), fractions(parameter, same, suffix) AS (
            VALUES ('', 'anyelement', ''), (', float8', 'anyelement', ''),
                   (', float8[]', 'anyarray', '[]')
        )
        SELECT * FROM (
            SELECT 'collect', 'collect', pg_catalog.format('internal, anyelement%s', parameter),
                   'internal', 'COST 1', 'transition function' FROM requests
            UNION ALL
            SELECT 'remove', 'remove', pg_catalog.format('internal, anyelement%s', parameter),
                   'internal', 'COST 10', 'inverse transition function' FROM requests
            UNION ALL
            SELECT 'disc_final', 'disc_final', pg_catalog.format('internal, anyelement%s', parameter),
                   same, 'COST 40', 'final function' FROM fractions
            UNION ALL
            SELECT 'cont_final', 'cont_final', pg_catalog.format('internal, anyelement%s', parameter),
                   same, 'COST 40', 'final function' FROM fractions
            UNION ALL
            SELECT pg_catalog.format('cont_%s_final', result), 'cont_final',
                   pg_catalog.format('internal, anyelement%s', parameter),
                   pg_catalog.concat(result, suffix), 'COST 40', 'final function'
            FROM fractions, (VALUES ('float8'), ('timestamp')) AS results(result)
            UNION ALL
            SELECT pg_catalog.format('percentile_%s_final', method),
                   pg_catalog.format('percentile_%s_final', method),
                   pg_catalog.format('internal, %s, anyelement', fraction),
                   result, 'COST 40', 'final function'
            FROM (VALUES ('disc'), ('cont')) AS methods(method),
                 (VALUES ('float8', 'anyelement'), ('float8[]', 'anyarray')) AS forms(fraction, result)
            UNION ALL VALUES
            ('rank_final', 'rank_final', 'internal, anyelement, bigint', 'anyelement', 'COST 40',
             'final function'),
            ('rank_final', 'rank_final', 'internal, anyelement, bigint[]', 'anyarray', 'COST 40',
             'final function'),
            ('combine', 'combine', 'internal, internal', 'internal', 'COST 10', 'combine function'),
            ('serialize', 'serialize', 'internal', 'bytea', 'COST 10 STRICT', 'serialization function'),
            ('deserialize', 'deserialize', 'bytea, internal', 'internal', 'COST 10 STRICT',
             'deserialization function')
        ) AS functions(name, symbol, parameters, result, options, role)
    LOOP
        signature := pg_catalog.format('multiselect_%s(%s)', support.name, support.parameters);
        EXECUTE pg_catalog.format(
            'CREATE FUNCTION %s RETURNS %s LANGUAGE c IMMUTABLE PARALLEL SAFE %s AS %L, %L',
            signature, support.result, support.options, 'MODULE_PATHNAME',
            pg_catalog.format('multiselect_%s', support.symbol));
        -- An aggregate runs them with its owner's rights, so nobody else needs any.
        EXECUTE pg_catalog.format('REVOKE ALL ON FUNCTION %s FROM PUBLIC', signature);
        EXECUTE pg_catalog.format('COMMENT ON FUNCTION %s IS %L', signature,
            pg_catalog.format('%s of the multiselect aggregates', support.role));
    END LOOP;

    -- The aggregates that users call.
    FOR form IN
        WITH interpolating(type, final) AS (
            VALUES ('smallint', 'cont_float8'), ('integer', 'cont_float8'), ('bigint', 'cont_float8'),
                   ('real', 'cont_float8'), ('float8', 'cont'), ('numeric', 'cont'),
                   ('interval', 'cont'), ('date', 'cont_timestamp'), ('time', 'cont'),
                   ('timestamp', 'cont'), ('timestamptz', 'cont')
        )
        SELECT * FROM (
            VALUES
            ('multiselect(value anyelement, rank bigint)', 'rank',
             'value at a rank; 1 is the smallest and -1 the largest'),
            ('multiselect(value anyelement, ranks bigint[])', 'rank',
             'values at the ranks; 1 is the smallest and -1 the largest'),
            ('quantile_disc(value anyelement, fraction float8)', 'disc',
             'exact percentile that is one of the values'),
            ('quantile_disc(value anyelement, fractions float8[])', 'disc',
             'exact percentiles that are among the values'),
            ('median(value anyelement)', 'disc', 'exact median; the lower of two middle values')
            UNION ALL
            SELECT pg_catalog.format(pattern, type), final, description
            FROM interpolating, (VALUES
                ('quantile_cont(value %s, fraction float8)', 'exact interpolated percentile'),
                ('quantile_cont(value %s, fractions float8[])', 'exact interpolated percentiles'),
                ('median(value %s)', 'exact median; midway between two middle values')
            ) AS patterns(pattern, description)
        ) AS aggregates(signature, final, description)
    LOOP
        EXECUTE pg_catalog.format(
            'CREATE AGGREGATE %1$s (%2$s, FINALFUNC = multiselect_%3$s_final,
                MSTYPE = internal, MSFUNC = multiselect_collect, MINVFUNC = multiselect_remove,
                MFINALFUNC = multiselect_%3$s_final, MFINALFUNC_EXTRA, MFINALFUNC_MODIFY = READ_ONLY)',
            form.signature, shared_options, form.final);
        EXECUTE pg_catalog.format('COMMENT ON AGGREGATE %s IS %L', form.signature, form.description);
    END LOOP;

    -- The aggregates that multiselect.accelerate puts in the place of the built-ins.
    FOR form IN
        SELECT * FROM (VALUES ('disc', 'anyelement'), ('cont', 'float8'), ('cont', 'interval'))
            AS builtins(method, type)
    LOOP
        FOREACH request IN ARRAY ARRAY['float8', 'float8[]'] LOOP
            signature := pg_catalog.format(
                'multiselect_percentile_%s(%s ORDER BY %s)', form.method, request, form.type);
            EXECUTE pg_catalog.format(
                'CREATE AGGREGATE %s (%s, FINALFUNC = multiselect_percentile_%s_final)',
                signature, shared_options, form.method);
            EXECUTE pg_catalog.format('COMMENT ON AGGREGATE %s IS %L', signature, pg_catalog.format(
                'stands in for percentile_%s when multiselect.accelerate is on', form.method));
        END LOOP;
    END LOOP;
END
$script$;
