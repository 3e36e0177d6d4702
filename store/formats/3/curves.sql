CREATE TABLE curves (
    currency VARCHAR NOT NULL, date DATE NOT NULL, tenor DOUBLE NOT NULL, rate DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE curve_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM curves;
