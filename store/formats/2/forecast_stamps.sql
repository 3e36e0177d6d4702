CREATE TABLE forecast_stamps (series VARCHAR NOT NULL, changed VARCHAR NOT NULL, restated VARCHAR NOT NULL);
INSERT INTO forecast_stamps SELECT series, uuid(), uuid() FROM (SELECT DISTINCT series FROM forecasts);
