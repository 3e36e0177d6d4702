CREATE TABLE failures (
    series VARCHAR, model VARCHAR, message VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
