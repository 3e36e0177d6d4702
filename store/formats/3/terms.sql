ALTER TABLE holdings ADD COLUMN "underlying" VARCHAR;
ALTER TABLE holdings ADD COLUMN "right" VARCHAR;
ALTER TABLE holdings ADD COLUMN "strike" DOUBLE;
ALTER TABLE holdings ADD COLUMN "expiry" DATE;
ALTER TABLE holdings ADD COLUMN "style" VARCHAR;
ALTER TABLE holdings ADD COLUMN "dividend_yield" DOUBLE;
ALTER TABLE holdings ADD COLUMN "coupon" DOUBLE;
ALTER TABLE holdings ADD COLUMN "maturity" DATE;
ALTER TABLE holdings ADD COLUMN "frequency" BIGINT;
ALTER TABLE holdings ADD COLUMN "duration" DOUBLE;
ALTER TABLE holdings ADD COLUMN "spread" DOUBLE;

ALTER TABLE holding_revisions ADD COLUMN "underlying" VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN "right" VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN "strike" DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN "expiry" DATE;
ALTER TABLE holding_revisions ADD COLUMN "style" VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN "dividend_yield" DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN "coupon" DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN "maturity" DATE;
ALTER TABLE holding_revisions ADD COLUMN "frequency" BIGINT;
ALTER TABLE holding_revisions ADD COLUMN "duration" DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN "spread" DOUBLE;

ALTER TABLE holdings ADD COLUMN notional DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN notional DOUBLE;
ALTER TABLE book_contributions ADD COLUMN method VARCHAR;
ALTER TABLE book_contributions ADD COLUMN notional DOUBLE;
ALTER TABLE book_contributions ADD COLUMN delta DOUBLE;
ALTER TABLE book_contributions ADD COLUMN gamma DOUBLE;
ALTER TABLE book_contributions ADD COLUMN vega DOUBLE;
ALTER TABLE book_contributions ADD COLUMN volatility DOUBLE;
ALTER TABLE book_contributions ADD COLUMN duration DOUBLE;
ALTER TABLE book_uncovered ADD COLUMN notional DOUBLE;

ALTER TABLE book_forecasts ADD COLUMN model_loss DOUBLE;
ALTER TABLE book_forecasts ADD COLUMN loss_prices VARCHAR;
ALTER TABLE book_forecast_revisions ADD COLUMN model_loss DOUBLE;
ALTER TABLE book_forecast_revisions ADD COLUMN loss_prices VARCHAR;

CREATE TABLE book_factors (
    series VARCHAR NOT NULL, origin DATE NOT NULL, level DOUBLE NOT NULL, horizon BIGINT NOT NULL,
    factor VARCHAR NOT NULL, var DOUBLE NOT NULL, es DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);

CREATE TABLE book_grid (
    series VARCHAR NOT NULL, origin DATE NOT NULL, price DOUBLE NOT NULL, volatility DOUBLE NOT NULL,
    loss DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
