# What benchmarks/solver.py adds to config/europe.yaml.

scenarios:
  history-1-hour: {uncertainty: {risk: worst}, time: {step_hours: 1}}
