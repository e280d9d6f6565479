# A Europe that planners recognise, on real public data. docs/explanation/europe.md explains each setting.
#
#     snakemake -j4 results/europe/base/summary.csv --configfile config/europe.yaml
#
# `aro1` to `aro6` come from config/config.yaml. Add config/europe-changes.yaml for gas, or to undo one change.

scenarios:
  # The plan for the worst of all weather years that have their demand: 1990-2018.
  history:
    uncertainty: {risk: worst}
  # The same in years from July to June, enlarged until no country expects to lose load in more than 3 hours a year.
  secure:
    uncertainty: {risk: worst, storage: shared}
    time: {start_month: 7}
    adequacy: {max_lole: 3}

run:
  name: europe

grid:
  source: entsoe
  newer_links: true             # ElecLink, IFA2 and Viking Link.

clustering:
  nodes: 28                     # One for each country and synchronous zone. The paper has 50.

time:
  step_hours: 4

weather:
  source: plan4res
  reference: 2013               # A real year, as in PyPSA-Eur. Its demand and hydro come with it.
  # Assumed means of real wind sites, for the countries whose series is an area average far below them.
  wind_means:
    onwind: {AT: 0.26, CH: 0.20, ES: 0.26, IT: 0.22, "NO": 0.33, PT: 0.27, SI: 0.20, SK: 0.22}

demand:
  source: history               # Each weather year's own, at the level of 2015. `total_twh` scales it.

plants:
  source: powerplantmatching
  reservoir: storage            # With real volumes.
  hydro_follows_weather: true
  wind_and_solar: true          # Those that stand today. State national totals in `wind_and_solar_gw`.

technologies:
  potentials: medium            # ENSPRESO's `low`, `medium` or `high`.
  technology_data: 2050
  cavern_countries: [DE, DK, ES, FR, GB, NL, PL, PT]   # An assumption: those with salt deposits on land.
