-- A database file with a journal, indexes, joins, window functions, JSON, full-text search and a rollback.
CREATE TABLE item(id INTEGER PRIMARY KEY, kind INTEGER, price REAL, name TEXT);
WITH RECURSIVE n(i, x) AS (SELECT 1, 7 UNION ALL SELECT i + 1, (x * 1103515245 + 12345) % 2147483648 FROM n WHERE i < 2000)
INSERT INTO item SELECT i, x % 13, x / 1e6, printf('item-%08x', x) FROM n;
CREATE INDEX by_name ON item(name);
SELECT kind, count(*), sum(price), avg(price), min(name) FROM item GROUP BY kind ORDER BY 2 DESC, 1;
SELECT count(*) FROM item a JOIN item b ON a.id = b.kind WHERE b.name LIKE '%a%';
SELECT id, rank() OVER (PARTITION BY kind ORDER BY price), round(sum(price) OVER (ORDER BY id), 3) FROM item ORDER BY id LIMIT 5;
SELECT json_group_array(json_object('id', id, 'root', sqrt(price))) FROM item WHERE id < 4;
SELECT datetime(1234567890, 'unixepoch', '+1 month'), 9223372036854775807 + 1, hex(CAST('é' AS BLOB)), 1e308 * 10;
BEGIN;
DELETE FROM item WHERE kind < 6;
ROLLBACK;
UPDATE item SET price = price * 1.19 WHERE id % 3 = 0;
CREATE VIRTUAL TABLE note USING fts5(body);
INSERT INTO note VALUES ('big endian machines'), ('little endian machines'), ('no bytes at all');
SELECT rowid, bm25(note) FROM note WHERE note MATCH 'endian NOT little';
VACUUM;
PRAGMA journal_mode = WAL;
DELETE FROM item WHERE id > 1500;
SELECT count(*), total(price) FROM item;
PRAGMA integrity_check;
.sha3sum
