\echo Use "ALTER EXTENSION cascade_sample UPDATE" to load this file. \quit
