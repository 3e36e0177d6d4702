CREATE TABLE prices (
    series VARCHAR NOT NULL, date DATE NOT NULL, close DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE price_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM prices;

CREATE TABLE returns (
    series VARCHAR NOT NULL, date DATE NOT NULL, ret DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE return_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM returns;

CREATE TABLE data_issues (
    series VARCHAR NOT NULL, date DATE, kind VARCHAR NOT NULL, severity VARCHAR NOT NULL, message VARCHAR NOT NULL,
    source VARCHAR,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE ingested (
    series VARCHAR NOT NULL, source VARCHAR NOT NULL, file VARCHAR NOT NULL, digest VARCHAR NOT NULL,
    series_count BIGINT NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
