"""Files of charging sessions: `columns` finds what is where, `rows` reads them, and `cars` makes each car's list."""
