# The `base` scenario of config/europe.yaml with one change undone, or with gas.
#
#     snakemake -j4 results/europe/gas-price/summary.csv --configfile config/europe.yaml config/europe-changes.yaml

scenarios:
  fixed-demand:
    demand: {source: dispaset, total_twh: 3050}
  fixed-hydro:
    plants: {reservoir: mean, hydro_follows_weather: false}
  no-potentials:
    technologies: {potentials: null}
  nothing-stands:
    plants: {wind_and_solar: false}
    grid: {newer_links: false}
  paper-costs:
    technologies: {technology_data: null, cavern_countries: []}
  no-caverns:
    technologies: {cavern_countries: []}
  gas-price:
    technologies: {gas: {co2_price: 200}}
  gas-cap:
    technologies: {gas: {co2_cap_mt: 10}}
