# A RECONSTRUCTION FROM THE PAPER'S FIGURES. These are not its authors' inputs, which are not public.
#
#     snakemake -j4 results/reconstruction/aro6/summary.csv --configfile config/reconstruction.yaml
#
# It is config/paper.yaml with demand, onshore yields and hydro read from the figures of Bernecker et al.
# (arXiv 2507.11361), by the rules below. Nothing is fitted to the paper's costs. See docs/explanation/comparison.md.

run:
  name: reconstruction
  label: A reconstruction from the paper's figures, and not its authors' inputs.

grid:
  source: entsoe

clustering:
  nodes: 50

time:
  step_hours: 4

demand:
  source: dispaset
  total_twh: null
  # Each region's demand in Figure 7.
  regional_twh:
    - {countries: [EE, FI, LT, LV, "NO", SE], twh: 389}
    - {countries: [GB, IE], twh: 341}
    - {countries: [BE, CH, FR, LU, NL], twh: 742}
    - {countries: [ES, PT], twh: 305}
    - {countries: [AT, HU, IT, SI], twh: 425}
    - {countries: [CZ, DE, DK, PL, SK], twh: 1192}

weather:
  source: plan4res
  # The rougher reading of the paper's average year. Its authors' inputs of 2023 are rough too.
  reference: typical_week
  # A region's yield is its onshore generation over its onshore capacity, both summed over the seven scenarios.
  # A country whose published mean is higher is brought down to that yield. The others stay as published.
  wind_means:
    onwind:
      {EE: 0.31, LT: 0.31, LV: 0.31, GB: 0.30, IE: 0.30, BE: 0.32, LU: 0.32, NL: 0.32,
       AT: 0.07, HU: 0.07, IT: 0.07, SI: 0.07, CZ: 0.22, DE: 0.22, DK: 0.22, PL: 0.22}

plants:
  source: powerplantmatching
  # Generation over capacity, as a mean of the seven scenarios.
  run_of_river: 0.36
  reservoir: 0.20

technologies:
  battery_hours: 6
  hydrogen_hours: 168
  costs:
    electrolyser: {efficiency: 0.6}
    H2 turbine: {efficiency: 0.588235}  # 1/1.7
