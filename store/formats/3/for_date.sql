ALTER TABLE forecasts ADD COLUMN for_date DATE;
ALTER TABLE forecast_revisions ADD COLUMN for_date DATE;
ALTER TABLE latest_forecasts ADD COLUMN for_date DATE;
ALTER TABLE book_forecasts ADD COLUMN for_date DATE;
ALTER TABLE book_forecast_revisions ADD COLUMN for_date DATE;
