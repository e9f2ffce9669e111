"""From the keys of the tariffs to prices and terms for every step."""
