# The paper's study with weather from the Renewables.ninja point API, for each site. It builds on paper.yaml:
#
#     snakemake -j4 results/ninja-point/aro6/summary.csv --configfile config/paper.yaml config/ninja-point.yaml
#
# Without paper.yaml it takes the built-in grid, demand and plants, which are synthetic.
# It needs your token in the environment variable NINJA_TOKEN. There is one request for each site and year,
# at 50 an hour: about 110 hours for the 137 sites of paper.yaml.
# You can stop and restart at will.
# The data is CC BY-NC 4.0. This route was not tried against the live service.

run:
  name: ninja-point

weather:
  source: ninja_point
  first_year: 1980
  last_year: 2019
  # No calibration: these are simulated sites, not area averages.
  wind_means: {}
