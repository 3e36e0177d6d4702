ALTER TABLE holdings ADD COLUMN "ticker" VARCHAR;
ALTER TABLE holdings ADD COLUMN "isin" VARCHAR;
ALTER TABLE holdings ADD COLUMN "cusip" VARCHAR;
ALTER TABLE holdings ADD COLUMN "exchange" VARCHAR;

ALTER TABLE holding_revisions ADD COLUMN "ticker" VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN "isin" VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN "cusip" VARCHAR;
ALTER TABLE holding_revisions ADD COLUMN "exchange" VARCHAR;
