# What benchmarks/solver.py adds to the default config.

scenarios:
  # Just large enough for the interior-point method, whose inner loops it compiles.
  aro1-small: {uncertainty: {budget: 1}, regions: {countries: [BE, DE, FR, NL]}}
