# The plan that holds in every weather year on record, for any weather source. See docs/explanation/weather-years.md.
#
#     snakemake -j4 results/history/summary.csv --configfile config/history.yaml
#     snakemake -j4 results/paper/history/summary.csv --configfile config/paper.yaml config/history.yaml
#
# For years from July to June, which keep each winter whole, add `time: {start_month: 7}` to a scenario.

scenarios:
  # Least investment plus operation in the dearest year.
  history:
    uncertainty: {risk: worst}
  # The same, and no year may shed more than 0.002 % of its demand.
  history-reliable:
    uncertainty: {risk: worst, max_unserved: 0.00002}
    solver: {gap: 0.02}
  # Least investment plus the mean of all years' operation.
  history-mean:
    uncertainty: {risk: mean}
    solver: {gap: 0.03}
