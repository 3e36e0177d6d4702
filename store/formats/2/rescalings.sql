CREATE TABLE rescalings (
    series VARCHAR NOT NULL, start DATE NOT NULL, "end" DATE NOT NULL, factor DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
