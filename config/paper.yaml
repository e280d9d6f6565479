# The study of Bernecker et al. (arXiv 2507.11361) at its full size, on real public data:
#
#     snakemake -j4 results/paper/aro6/summary.csv --configfile config/paper.yaml
#
# Where the paper's text and its authors' code differ, this takes the code's value. Keys that are not
# here keep their values from config/config.yaml, or else their defaults; docs/reference/configuration.md lists them all.

run:
  name: paper

grid:
  # The GridKit extract of the ENTSO-E map.
  source: entsoe

clustering:
  nodes: 50

demand:
  # The hourly load of 2016.
  source: dispaset
  # An assumption: the paper states no demand, but its costs per MWh imply about this much.
  total_twh: 3000

plants:
  # Hydro, nuclear and biomass plants at their places.
  source: powerplantmatching

technologies:
  # The authors' code fixes both ratios and takes these efficiencies; the text sizes storage freely.
  battery_hours: 6
  hydrogen_hours: 168
  costs:
    electrolyser: {efficiency: 0.6}
    H2 turbine: {efficiency: 0.588235}  # 1/1.7
  # The authors start with empty stores, but in a month that they do not state.
  storage_start: cyclic

time:
  # 2,190 steps.
  step_hours: 4

weather:
  # Real weather by country, 1980-2018. The paper's is Renewables.ninja: see ninja-point.yaml.
  source: plan4res
  # Each hour of the reference year is the mean over all years.
  reference: mean
  # Assumed means of real wind sites, for the countries whose series is an area average far below them.
  wind_means:
    onwind: {AT: 0.26, CH: 0.20, ES: 0.26, IT: 0.22, "NO": 0.33, PT: 0.27, SI: 0.20, SK: 0.22}
