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
COMPLIANCE = "compliance.csv"
BUSES = "buses.csv"
BRANCHES = "branches.csv"
HOSTING = "hosting.csv"
COMPARISON = "compare.csv"
VARIANTS = "variants"
INPUTS = "pandas-inputs"
ALWAYS_OURS = (SCENARIO, HOUSEHOLDS, TIMESERIES, FEEDER, NETWORK, SIZING, REPORT, SUMMARY)
OURS_IF_LISTED = (COMPLIANCE, BUSES, BRANCHES, HOSTING, COMPARISON, VARIANTS, INPUTS)  # under `files` in the summary
FILES = (*OURS_IF_LISTED, *ALWAYS_OURS)
STUDY_TABLES = {"sizing": SIZING, "hosting_capacity": HOSTING, "comparison": COMPARISON}  # by the summary's `kind`
