CREATE TABLE joint_tails (
    series VARCHAR NOT NULL, event VARCHAR NOT NULL, loss DOUBLE NOT NULL, record BOOLEAN NOT NULL,
    probability DOUBLE, lower DOUBLE, upper DOUBLE, rate DOUBLE, return_period DOUBLE, points BIGINT, scaling DOUBLE,
    method VARCHAR NOT NULL, start DATE NOT NULL, "end" DATE NOT NULL, maxima BIGINT NOT NULL, k BIGINT NOT NULL,
    note VARCHAR,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
