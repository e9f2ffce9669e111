"""What adds up and writes the results while a run goes."""
