-- Inserts, indexes, joins, grouping, sorting and updates on :rows orders.
CREATE TABLE customers(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, cents INTEGER, note TEXT);

WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 5000)
INSERT INTO customers SELECT i, printf('customer %x', i * 2654435761 % 1000003), i % 17 FROM n;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < :rows)
INSERT INTO orders SELECT i, 1 + i * 7919 % 5000, i * 104729 % 99991, hex(i * i % 65521) FROM n;

CREATE INDEX orders_by_customer ON orders(customer, cents);
CREATE INDEX orders_by_note ON orders(note);

SELECT region, count(*), sum(cents), max(note) FROM orders JOIN customers ON customers.id = customer GROUP BY region;
SELECT name, sum(cents) AS total FROM orders JOIN customers ON customers.id = customer
GROUP BY name ORDER BY total DESC, name LIMIT 5;
SELECT count(DISTINCT note) FROM orders WHERE note LIKE '%31%3_';
SELECT sum(place * cents % 1000) FROM (SELECT cents, rank() OVER (PARTITION BY customer ORDER BY cents) AS place FROM orders);

UPDATE orders SET cents = cents + 1, note = lower(note) || 'x' WHERE id % 3 = 0;
DELETE FROM orders WHERE cents % 5 = 0;
SELECT count(*), sum(cents), min(note) FROM orders;
