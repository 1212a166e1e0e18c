-- The running example of Yu, Qin and Chang, "Keyword Search in Databases" (2010), Figure 2.2.
-- The query "michelle xml" has 7 answers of at most 5 rows.
-- The script runs as it stands on DuckDB and on Postgres.

CREATE TABLE author (tid TEXT PRIMARY KEY, name TEXT);
CREATE TABLE paper (tid TEXT PRIMARY KEY, title TEXT);
CREATE TABLE "write" (
    tid TEXT PRIMARY KEY,
    aid TEXT REFERENCES author (tid),
    pid TEXT REFERENCES paper (tid)
);
CREATE TABLE cite (
    tid TEXT PRIMARY KEY,
    pid1 TEXT REFERENCES paper (tid),
    pid2 TEXT REFERENCES paper (tid)
);

INSERT INTO author VALUES
    ('a1', 'Charlie Carpenter'), ('a2', 'Michael Richardson'), ('a3', 'Michelle');
INSERT INTO paper VALUES
    ('p1', 'Contributions of Michelle'), ('p2', 'Keyword Search in XML'),
    ('p3', 'Pattern Matching in XML'), ('p4', 'Algorithms for TopK Query');
INSERT INTO "write" VALUES
    ('w1', 'a1', 'p1'), ('w2', 'a1', 'p2'), ('w3', 'a2', 'p1'),
    ('w4', 'a3', 'p2'), ('w5', 'a3', 'p4'), ('w6', 'a3', 'p3');
INSERT INTO cite VALUES
    ('c1', 'p2', 'p1'), ('c2', 'p3', 'p1'), ('c3', 'p2', 'p3'), ('c4', 'p3', 'p4'),
    ('c5', 'p2', 'p4');
