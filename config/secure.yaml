# The price of security for five countries, on the built-in data. See docs/explanation/price-of-security.md.
#
#     snakemake -j4 results/small/secure/adequacy.csv --configfile config/secure.yaml   # the plan for 3 hours
#     snakemake -j4 --configfile config/secure.yaml                                     # all plans, and the report

scenarios:
  # The worst of all weather years, each with its own storage cycle.
  history:
    uncertainty: {risk: worst}
  # Stores must last over the turn of the year.
  shared-storage:
    uncertainty: &shared {risk: worst, storage: shared}
  # No country may lose load in more than 3 hours a year, in hourly steps and with a week of foresight.
  no-outages:
    uncertainty: *shared
    adequacy: {max_lole: 3, outages: none}
  # The same with forced outages, and for two other standards.
  secure:
    uncertainty: *shared
    adequacy: {max_lole: 3}
  secure-10h:
    uncertainty: *shared
    adequacy: {max_lole: 10}
  secure-1h:
    uncertainty: *shared
    adequacy: {max_lole: 1}

run:
  name: small
  scenarios: [base, history, shared-storage, no-outages, secure-10h, secure, secure-1h]

regions:
  countries: [BE, DE, FR, LU, NL]

weather:
  source: synthetic
  first_year: 1
  last_year: 9

time:
  start_month: 7
  step_hours: 4

report:
  regret: false
