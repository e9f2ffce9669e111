"""Scripts behind docs/validation.md, and behind the data and calibration of the shipped studies."""
