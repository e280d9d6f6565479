# One assumption of config/paper.yaml changed at a time, for base and aro6. docs/explanation/comparison.md has the results.
# Most skip the proof, which leaves their `upper_bound` infinite.
#
#     snakemake -j4 results/paper/aro6-demand/summary.csv --configfile config/paper.yaml config/paper-sensitivities.yaml

scenarios:
  # For each calendar week, the historical week whose mean is nearest the long-run mean.
  base-typical: &typical
    weather: {reference: typical_week}
  aro6-typical: {<<: *typical, uncertainty: {budget: 6}}

  # About what the paper's Figure 7 shows.
  base-demand: &demand
    demand: {total_twh: 3400}
  aro6-demand: {<<: *demand, uncertainty: {budget: 6}, solver: {proof_time_limit: 0}}

  # The paper's rule. Its event weeks are labelled 21-24, which puts the start of its year in August.
  base-empty: &empty
    technologies: {storage_start: empty}
    time: {start_month: 8}
  aro6-empty: {<<: *empty, uncertainty: {budget: 6}, solver: {proof_time_limit: 0}}

  # The efficiencies of the paper's text.
  base-efficiencies: &efficiencies
    technologies:
      costs:
        electrolyser: {efficiency: 0.7}
        H2 turbine: {efficiency: 0.43}
  aro6-efficiencies: {<<: *efficiencies, uncertainty: {budget: 6}, solver: {proof_time_limit: 0}}

  # Storage power and energy sized freely, as in the paper's text.
  base-ratios: &ratios
    technologies: {battery_hours: free, hydrogen_hours: free}
  aro6-ratios: {<<: *ratios, uncertainty: {budget: 6}, solver: {proof_time_limit: 0}}

  # Reservoirs follow their inflow, and save no water for the winter.
  base-reservoirs: &reservoirs
    plants: {reservoir: seasonal}
  aro6-reservoirs: {<<: *reservoirs, uncertainty: {budget: 6}, solver: {proof_time_limit: 0}}

  # The wind series as published.
  base-wind: &wind
    weather: {wind_means: {}}
  aro6-wind: {<<: *wind, uncertainty: {budget: 6}, solver: {proof_time_limit: 0}}
