CREATE TABLE stages (
    series VARCHAR NOT NULL, stage VARCHAR NOT NULL, digest VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE runs (
    id VARCHAR NOT NULL, flow VARCHAR NOT NULL, day DATE, started_at TIMESTAMP NOT NULL, ended_at TIMESTAMP,
    state VARCHAR NOT NULL, message VARCHAR,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE watches (
    series VARCHAR NOT NULL, kind VARCHAR NOT NULL, subject VARCHAR NOT NULL, seen VARCHAR NOT NULL,
    live BOOLEAN NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

-- A series that is no longer traded keeps its history, and runs pass it over.
CREATE TABLE retired (
    series VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
