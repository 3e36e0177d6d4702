CREATE TABLE book_pnl (
    series VARCHAR NOT NULL, date DATE NOT NULL, pnl DOUBLE NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE book_pnl_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM book_pnl;

CREATE TABLE book_comments (
    series VARCHAR NOT NULL, date DATE NOT NULL, comment VARCHAR NOT NULL,
    stored_at TIMESTAMP NOT NULL, run_id VARCHAR NOT NULL, version VARCHAR NOT NULL
);
CREATE TABLE book_comment_revisions AS SELECT *, stored_at AS replaced_at, run_id AS replaced_by FROM book_comments;
