# The default config: a synthetic Europe that needs no network. config/paper.yaml switches to real data.
# Edit this file, or put only your changes in another and pass it with --configfile.
# docs/reference/configuration.md lists every other key (costs, storage, lines, your own files); add any of them here.

# Each scenario's name, and the settings in which it differs from those below. See docs/how-to/scenarios.md.
# The budget is the number of events: with 2, two regions lose their wind for a period, and two their sun.
scenarios:
  base: {uncertainty: {budget: 0}}
  aro1: {uncertainty: {budget: 1}}
  aro2: {uncertainty: {budget: 2}}
  aro3: {uncertainty: {budget: 3}}
  aro4: {uncertainty: {budget: 4}}
  aro5: {uncertainty: {budget: 5}}
  aro6: {uncertainty: {budget: 6}}

run:
  scenarios: null        # Those to solve and report, such as [base, aro2]. null means all.

uncertainty:
  window_start: "01-01"  # First day of the window in which events can strike, as MM-DD.
  periods: 4             # Number of consecutive periods in that window.
  period_hours: 168      # Length of a period, and so of an event.

regions:
  # The countries to model. With fewer than six weather regions, drop the scenarios whose budget is too large.
  countries: [AT, BE, CH, CZ, DE, DK, EE, ES, FI, FR, GB, HU, IE, IT, LT, LU, LV, NL, "NO", PL, PT, SE, SI, SK]
  groups: paper          # Weather regions: `paper` (six), `countries` (one each) or {north: [DK, SE], ...}.

weather:
  source: synthetic      # Or real: plan4res, ninja_point, ninja_country, atlite, folder. See docs/explanation/weather.md.

grid:
  source: builtin        # Synthetic. Or `entsoe`, the real grid, or your own `file`. See docs/how-to/own-data.md.

demand:
  source: builtin        # Synthetic. Or `dispaset`, the load of 2016, or your own `file`.

clustering:
  nodes: null            # null means the fewest possible (28 for all countries), but your own grid as it is.

time:
  step_hours: 12         # 1, 2, 3, 4, 6, 8, 12 or 24. The paper has 4.

solver:
  name: highs            # Or `gurobi`, which needs a licence.
  gap: 0.01              # Stop when the cost under the worst weather found is within this share of the bound.
  time_limit: null       # Seconds after which the best plan so far is returned. null means no limit.
