ALTER TABLE holdings ADD COLUMN multiplier DOUBLE;
ALTER TABLE holdings ADD COLUMN kind_assumed BOOLEAN;
ALTER TABLE holdings ADD COLUMN total DOUBLE;
ALTER TABLE holdings ADD COLUMN total_currency VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN multiplier DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN kind_assumed BOOLEAN;
ALTER TABLE holding_revisions ADD COLUMN total DOUBLE;
ALTER TABLE holding_revisions ADD COLUMN total_currency VARCHAR;
ALTER TABLE holdings ADD COLUMN cash_unknown BOOLEAN;
ALTER TABLE holding_revisions ADD COLUMN cash_unknown BOOLEAN;

ALTER TABLE book_forecasts ADD COLUMN net_assets DOUBLE;
ALTER TABLE book_forecast_revisions ADD COLUMN net_assets DOUBLE;

-- Without net assets, what a limit in percent allows is not known.
ALTER TABLE book_limits ALTER COLUMN allowed DROP NOT NULL;
