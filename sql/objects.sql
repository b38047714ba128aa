CREATE TEMP VIEW members AS
    SELECT p.* FROM pg_proc AS p JOIN pg_depend AS d ON (d.classid, d.objid) = ('pg_proc'::regclass, p.oid)
    WHERE d.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'multiselect') AND d.deptype = 'e';

-- The interface. Nothing here may change or go in a later release.
SELECT format('%s(%s)', proname, pg_get_function_arguments(oid)) COLLATE "C" AS aggregate,
       pg_get_function_result(oid) AS result
FROM members WHERE prokind = 'a' ORDER BY 1;

SELECT format('%s(%s)', proname, pg_get_function_arguments(oid)) COLLATE "C" AS function,
       pg_get_function_result(oid) AS result
FROM members WHERE prokind = 'f' AND (proname NOT LIKE 'multiselect%' OR proname = 'multiselect_status') ORDER BY 1;

SELECT count(*) FILTER (WHERE obj_description(oid, 'pg_proc') IS NULL) AS without_comment,
       count(*) FILTER (WHERE proparallel <> CASE proname WHEN 'multiselect_status' THEN 'r' ELSE 's' END) AS wrong_parallelism,
       count(*) FILTER (WHERE proname LIKE 'multiselect%' AND proname <> 'multiselect_status' AND prokind <> 'a'
                        AND has_function_privilege('public', oid, 'EXECUTE')) AS public_support
FROM members;

LOAD 'multiselect';
SELECT name, boot_val, unit, context FROM pg_settings
WHERE name LIKE 'multiselect.%' AND name <> 'multiselect.kernel' ORDER BY name;
