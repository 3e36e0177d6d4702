CREATE TABLE holdings (
    series VARCHAR NOT NULL, date DATE NOT NULL, symbol VARCHAR NOT NULL, quantity DOUBLE, currency VARCHAR,
    kind VARCHAR NOT NULL, price DOUBLE, value DOUBLE, name VARCHAR, tag VARCHAR, dated BOOLEAN NOT NULL,
    source VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE holding_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM holdings;

CREATE TABLE book_forecasts (
    series VARCHAR NOT NULL, origin DATE NOT NULL, level DOUBLE NOT NULL, horizon BIGINT NOT NULL,
    var DOUBLE NOT NULL, es DOUBLE NOT NULL, value DOUBLE NOT NULL, currency VARCHAR, flag VARCHAR, date DATE,
    loss DOUBLE, uncovered BIGINT NOT NULL, held_on DATE, days BIGINT NOT NULL, reference_var DOUBLE,
    settings VARCHAR NOT NULL, inputs VARCHAR NOT NULL, outcome_inputs VARCHAR,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE book_forecast_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM book_forecasts;

CREATE TABLE book_contributions (
    series VARCHAR NOT NULL, origin DATE NOT NULL, level DOUBLE NOT NULL, horizon BIGINT NOT NULL,
    symbol VARCHAR NOT NULL, quantity DOUBLE NOT NULL, exposure DOUBLE NOT NULL, var DOUBLE NOT NULL,
    es DOUBLE NOT NULL, flag VARCHAR, value DOUBLE NOT NULL, currency VARCHAR, kind VARCHAR NOT NULL, name VARCHAR,
    tag VARCHAR,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE book_uncovered (
    series VARCHAR NOT NULL, origin DATE NOT NULL, symbol VARCHAR NOT NULL, kind VARCHAR NOT NULL,
    quantity DOUBLE, reason VARCHAR NOT NULL, value DOUBLE, currency VARCHAR,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE book_warnings (
    series VARCHAR NOT NULL, origin DATE NOT NULL, message VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE book_limits (
    series VARCHAR NOT NULL, origin DATE NOT NULL, "limit" VARCHAR NOT NULL, measure VARCHAR NOT NULL,
    level DOUBLE NOT NULL, horizon BIGINT NOT NULL, figure DOUBLE NOT NULL, allowed DOUBLE NOT NULL, used DOUBLE,
    state VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE book_limit_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM book_limits;

CREATE TABLE book_changes (
    series VARCHAR NOT NULL, origin DATE NOT NULL, level DOUBLE NOT NULL, horizon BIGINT NOT NULL,
    since DATE NOT NULL, cause VARCHAR NOT NULL, var DOUBLE NOT NULL, es DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE book_stresses (
    series VARCHAR NOT NULL, origin DATE NOT NULL, scenario VARCHAR NOT NULL, start DATE, "end" DATE, loss DOUBLE,
    estimated BIGINT, var DOUBLE, es DOUBLE,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
