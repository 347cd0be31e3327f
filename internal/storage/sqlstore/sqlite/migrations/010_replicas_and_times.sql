-- Only PostgreSQL has work to do here. Both databases count their schema versions alike.
SELECT 1;
