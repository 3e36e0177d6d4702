CREATE TABLE fits (
    series VARCHAR NOT NULL, model VARCHAR NOT NULL, side VARCHAR NOT NULL, level DOUBLE, origin DATE NOT NULL,
    params VARCHAR NOT NULL, loglik DOUBLE, converged BOOLEAN NOT NULL, settings VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE forecasts (
    series VARCHAR NOT NULL, model VARCHAR NOT NULL, origin DATE NOT NULL, side VARCHAR NOT NULL,
    level DOUBLE NOT NULL, horizon BIGINT NOT NULL, var DOUBLE, es DOUBLE, flag VARCHAR,
    date DATE, loss DOUBLE, loss_days BIGINT NOT NULL, live BOOLEAN NOT NULL, settings VARCHAR NOT NULL,
    inputs BIGINT NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE forecast_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM forecasts;

CREATE TABLE recipes (
    settings VARCHAR NOT NULL, recipe VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
