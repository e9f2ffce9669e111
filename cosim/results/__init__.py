"""The results folder: writing it while a run goes, and opening it again. docs/results.md gives the format."""

FORMAT_VERSION = 1

SUMMARY = "summary.json"
SCENARIO = "scenario.yaml"
HOUSEHOLDS = "households.csv"
TIMESERIES = "timeseries.parquet"
FEEDER = "feeder.parquet"
NETWORK = "network.json"
SIZING = "sizing.csv"
REPORT = "report.html"
FILES = (SCENARIO, HOUSEHOLDS, TIMESERIES, FEEDER, NETWORK, SIZING, REPORT, SUMMARY)
