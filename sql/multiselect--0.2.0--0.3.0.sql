\echo Use "ALTER EXTENSION multiselect UPDATE TO '0.3.0'" to load this file. \quit

-- A new installation runs the earlier scripts and then this one, so both ways give the same objects.
-- The extension's owner can have it run as a superuser: every function and operator that it calls
-- must be qualified.
