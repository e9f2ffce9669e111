"""From a table's stamps to intervals in UTC: `time_columns` finds them, and `axis` places them."""
