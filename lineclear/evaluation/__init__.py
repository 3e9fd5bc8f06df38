"""Episodes, tournaments, audits, stored results, statistics and reports."""
