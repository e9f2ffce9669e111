"""Where the data lies in a table: its heading, its rows, and meters or days that are stacked."""
