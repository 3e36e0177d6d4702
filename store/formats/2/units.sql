CREATE TABLE units (
    series VARCHAR NOT NULL, unit VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE levels (
    series VARCHAR NOT NULL, date DATE NOT NULL, value DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE level_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM levels;
