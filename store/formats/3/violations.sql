DROP TABLE violation_records;
-- Consecutive origins, from `first` to just before `until`, whose outcomes are known. `settings` is null if VaR is.
CREATE TABLE outcome_spans (
    series VARCHAR NOT NULL, model VARCHAR NOT NULL, side VARCHAR NOT NULL, level DOUBLE NOT NULL,
    horizon BIGINT NOT NULL, settings VARCHAR, first DATE NOT NULL, until DATE NOT NULL
);
CREATE TABLE violation_origins (
    series VARCHAR NOT NULL, model VARCHAR NOT NULL, side VARCHAR NOT NULL, level DOUBLE NOT NULL,
    horizon BIGINT NOT NULL, origin DATE NOT NULL
);
