-- The same columns and rows. Left to choose, DuckDB stores `params` half as large again.
CREATE TABLE compressed_fits (
    series VARCHAR NOT NULL, model VARCHAR NOT NULL, side VARCHAR NOT NULL, level DOUBLE, origin DATE NOT NULL,
    params VARCHAR NOT NULL USING COMPRESSION zstd, loglik DOUBLE, converged BOOLEAN NOT NULL, settings VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
INSERT INTO compressed_fits FROM fits;
DROP TABLE fits;
ALTER TABLE compressed_fits RENAME TO fits;
