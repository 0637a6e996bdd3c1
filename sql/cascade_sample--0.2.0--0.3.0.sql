\echo Use "ALTER EXTENSION cascade_sample UPDATE" to load this file. \quit

-- So that the planner loads the library, and offers a sweep, for a threshold alone.
ALTER FUNCTION cascade_threshold_transition(internal, "any", bigint) SUPPORT cascade_ticket_support;
