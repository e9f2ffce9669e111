"""The studies' reports. Each leads with the chart that answers its question."""

from cosim.report.studies import comparison, hosting, remedies, sizing, sweep

# By the summary's `kind`.
PAGES = {
    "comparison": comparison.page,
    "hosting_capacity": hosting.page,
    "sizing": sizing.page,
    "sweep": sweep.page,
    "remedies": remedies.page,
}
