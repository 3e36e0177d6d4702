CREATE TABLE events (
    series VARCHAR, date DATE NOT NULL, time VARCHAR, kind VARCHAR NOT NULL, source VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE event_revisions (
    series VARCHAR, date DATE NOT NULL, time VARCHAR, kind VARCHAR NOT NULL, source VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL,
    replaced_at TIMESTAMP NOT NULL, replaced_by VARCHAR NOT NULL
);
