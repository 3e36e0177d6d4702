CREATE TABLE violation_records (
    series VARCHAR NOT NULL, stage VARCHAR NOT NULL, changed VARCHAR NOT NULL, restated VARCHAR NOT NULL,
    settled_to DATE NOT NULL, settled_rows BIGINT NOT NULL, last_origin DATE NOT NULL, record VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
-- This file comes after any that adds a column to `forecasts`.
CREATE TABLE latest_forecasts AS FROM forecasts LIMIT 0;
