"""`cosim size`: which battery pays best."""
