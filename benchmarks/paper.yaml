# What benchmarks/solver.py adds to config/paper.yaml and config/paper-sensitivities.yaml.

scenarios:
  aro1-typical: {uncertainty: {budget: 1}, weather: {reference: typical_week}}
  aro2-typical: {uncertainty: {budget: 2}, weather: {reference: typical_week}}
  aro3-typical: {uncertainty: {budget: 3}, weather: {reference: typical_week}}
  aro4-typical: {uncertainty: {budget: 4}, weather: {reference: typical_week}}
  aro5-typical: {uncertainty: {budget: 5}, weather: {reference: typical_week}}
  base-2001: {uncertainty: {budget: 0}, weather: {reference: 2001}}
  aro6-2001: {uncertainty: {budget: 6}, weather: {reference: 2001}}
  aro6-200-nodes: {uncertainty: {budget: 6}, clustering: {nodes: 200}}
  history-100-nodes: {uncertainty: {risk: worst}, clustering: {nodes: 100}}
  # Without the proof, whose work is a setting.
  aro6-fewest-nodes: &search {uncertainty: {budget: 6}, solver: {proof_time_limit: 0}, clustering: {nodes: null}}
  aro6-100-nodes: {<<: *search, clustering: {nodes: 100}}
  aro6-2-hours: {<<: *search, clustering: {nodes: 50}, time: {step_hours: 2}}
  aro6-1-hour: {<<: *search, clustering: {nodes: 50}, time: {step_hours: 1}}
