-- The default model when the store began. One that has forecasts by now was begun by a release whose default was blend.
CREATE TABLE first_headline AS
SELECT CASE WHEN EXISTS (FROM forecasts) THEN 'blend' ELSE 'har-t-evt' END AS model;
