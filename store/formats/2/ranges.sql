CREATE TABLE ranges (
    series VARCHAR NOT NULL, date DATE NOT NULL, open DOUBLE, high DOUBLE NOT NULL, low DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE range_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM ranges;
