CREATE TABLE products (
  id INTEGER PRIMARY KEY,
  category INTEGER NOT NULL,
  name TEXT NOT NULL,
  cents INTEGER NOT NULL
);
CREATE TABLE stock (product_id INTEGER PRIMARY KEY, units INTEGER NOT NULL CHECK (units >= 0));
CREATE TABLE reviews (product_id INTEGER NOT NULL, stars INTEGER NOT NULL);

-- 14 teas, 10 coffees and 6 cocoas.
WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 30)
INSERT INTO products
SELECT n, 1 + (n > 14) + (n > 24),
  CASE WHEN n > 24 THEN 'Cocoa' WHEN n > 14 THEN 'Coffee' ELSE 'Tea' END || ' no. ' || n,
  450 + n * 370 % 2100
FROM numbers;

-- Product 13 is sold out.
INSERT INTO stock SELECT id, CASE id WHEN 13 THEN 0 ELSE 1000000 END FROM products;

INSERT INTO reviews SELECT a.id, 1 + a.id * b.id % 5 FROM products a JOIN products b ON b.id <= a.id;
