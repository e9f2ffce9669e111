"""From a table's cells to series in kW, prices or volts, at the file's own resolution."""
