CREATE TABLE backtests (
    series VARCHAR NOT NULL, model VARCHAR NOT NULL, side VARCHAR NOT NULL, level DOUBLE NOT NULL,
    horizon BIGINT NOT NULL, period VARCHAR NOT NULL, days BIGINT NOT NULL, violations BIGINT NOT NULL,
    test VARCHAR NOT NULL, statistic DOUBLE, p_value DOUBLE, p_value_mc DOUBLE, verdict VARCHAR, note VARCHAR,
    finding VARCHAR NOT NULL, first_day DATE, last_day DATE, settings_count BIGINT,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
