# The default config: a synthetic Europe that needs no network. Every key stands here with its default.
# Edit this file, or put only your changes in another and pass it with --configfile.
# `null` means unset. docs/configuration.md gives the allowed values and how files are merged.

# What this config builds, and where.
run:
  # Keeps this config's files apart, in `resources/NAME`, `results/NAME` and `logs/NAME`.
  name: null
  # The scenarios of this run, in the order in which to report them. Unset means all.
  scenarios: null

# Where pinned public files are taken from. Checksums are tested, so no result depends on this.
sources:
  # A folder laid out as `<owner>/<repo>/<commit>/<path>`. A file found there is not downloaded. The
  # environment variable `DUNKELFLAUTE_MIRROR` takes precedence.
  mirror: null
  # Download the files that are not in the mirror.
  download: true
  # The server to download from.
  base_url: 'https://raw.githubusercontent.com'
  # The folder that keeps downloads, shared by all runs.
  cache: cache/sources

# The countries that are modelled, and which of them share their weather events.
regions:
  # Two-letter codes of the countries to model. The default is the paper's 24.
  countries: [AT, BE, CH, CZ, DE, DK, EE, ES, FI, FR, GB, HU, IE, IT, LT, LU, LV, NL, 'NO', PL, PT, SE, SI, SK]
  # Weather regions: the `paper`'s six, one for each of the `countries`, or names with their countries.
  groups: paper
  # A table with the columns `country` and `region`, used instead of `groups`.
  file: null
  # What `file` leaves open.
  format:
    # Text encoding, such as `cp1250`. Unset means UTF-8, UTF-16 or Western Windows, whichever fits.
    encoding: null
    # The decimal mark. Unset means the one that the file's numbers show.
    decimal: null
    # How to read 01/02/2019. Unset means the order that the file's dates show.
    date_order: null
    # Zone of times that state none, such as `Europe/Berlin` or `Etc/GMT-1` (UTC+1). Unset means UTC.
    timezone: null
    # Whether a row's time marks the start or the end of its interval.
    stamps: start
    # The sheet of an Excel workbook. Unset means the only one that holds such a table.
    sheet: null

# Where the transmission grid comes from.
grid:
  # The small synthetic `builtin` grid, the GridKit extract of the `entsoe` map, or your own `file`.
  source: builtin
  # For `source: file`: a PyPSA network as netCDF or as a folder of CSV files.
  file: null
  # What `file` leaves open.
  format:
    # Text encoding, such as `cp1250`. Unset means UTF-8, UTF-16 or Western Windows, whichever fits.
    encoding: null
    # The decimal mark. Unset means the one that the file's numbers show.
    decimal: null
    # How to read 01/02/2019. Unset means the order that the file's dates show.
    date_order: null
    # Zone of times that state none, such as `Europe/Berlin` or `Etc/GMT-1` (UTC+1). Unset means UTC.
    timezone: null
    # Whether a row's time marks the start or the end of its interval.
    stamps: start
    # The sheet of an Excel workbook. Unset means the only one that holds such a table.
    sheet: null
  # For `entsoe`: also count the AC lines that the map of March 2022 shows as under construction.
  under_construction: false
  # Country outlines. Unset means `natural_earth` for the `entsoe` grid and `builtin` for the others.
  outlines: null

# How the grid is reduced to nodes.
clustering:
  # Number of nodes. Unset means the fewest possible (28 for all countries), but your own grid as it is.
  nodes: null
  # Length of a corridor between two clusters, as a multiple of the distance between their centres.
  length_factor: 1.25

# Hourly electricity demand.
demand:
  # A synthetic `builtin` shape, the load of 2016 from `dispaset`, or your own `file`.
  source: builtin
  # For `source: file`: an hourly table with a time column and a column for each country or node.
  file: null
  # Unit of the columns of `file` whose heading states none.
  unit: MW
  # What `file` leaves open.
  format:
    # Text encoding, such as `cp1250`. Unset means UTF-8, UTF-16 or Western Windows, whichever fits.
    encoding: null
    # The decimal mark. Unset means the one that the file's numbers show.
    decimal: null
    # How to read 01/02/2019. Unset means the order that the file's dates show.
    date_order: null
    # Zone of times that state none, such as `Europe/Berlin` or `Etc/GMT-1` (UTC+1). Unset means UTC.
    timezone: null
    # Whether a row's time marks the start or the end of its interval.
    stamps: start
    # The sheet of an Excel workbook. Unset means the only one that holds such a table.
    sheet: null
  # The calendar year of `file` to use. Needed if it holds several, or one that the weather lacks.
  year: null
  # Scale all demand so that the modelled countries use this many TWh a year. Unset keeps the source's.
  total_twh: null

# Existing hydro, nuclear and biomass plants.
plants:
  # National totals (`builtin`), single plants with their places (`powerplantmatching`), or `none`.
  source: builtin
  # Your own table of plants. It replaces the source's plants of each country and carrier that it names.
  file: null
  # What `file` leaves open.
  format:
    # Text encoding, such as `cp1250`. Unset means UTF-8, UTF-16 or Western Windows, whichever fits.
    encoding: null
    # The decimal mark. Unset means the one that the file's numbers show.
    decimal: null
    # How to read 01/02/2019. Unset means the order that the file's dates show.
    date_order: null
    # Zone of times that state none, such as `Europe/Berlin` or `Etc/GMT-1` (UTC+1). Unset means UTC.
    timezone: null
    # Whether a row's time marks the start or the end of its interval.
    stamps: start
    # The sheet of an Excel workbook. Unset means the only one that holds such a table.
    sheet: null
  # Nuclear capacity in 2050 by country, in GW, where it differs from `data/nuclear.csv`.
  nuclear_gw: {}
  # Availability: by month (`seasonal`), constant at its `mean`, or a number (1 is equation 6).
  run_of_river: seasonal
  # Availability (equation 7): constant at its `mean`, following the inflow (`seasonal`), or a number.
  reservoir: mean

# What can be built, and at what cost.
technologies:
  # Your own cost table. Its figures replace those of `data/costs.csv`, which holds the paper's Table 4.
  costs_file: null
  # What `costs_file` leaves open.
  costs_format:
    # Text encoding, such as `cp1250`. Unset means UTF-8, UTF-16 or Western Windows, whichever fits.
    encoding: null
    # The decimal mark. Unset means the one that the file's numbers show.
    decimal: null
    # How to read 01/02/2019. Unset means the order that the file's dates show.
    date_order: null
    # Zone of times that state none, such as `Europe/Berlin` or `Etc/GMT-1` (UTC+1). Unset means UTC.
    timezone: null
    # Whether a row's time marks the start or the end of its interval.
    stamps: start
    # The sheet of an Excel workbook. Unset means the only one that holds such a table.
    sheet: null
  # Figures by technology that replace those of both tables.
  costs: {}
  # Battery energy in hours of the inverter's power, or `free` to size both.
  battery_hours: free
  # Hydrogen tank in hours of the electrolyser's electric power, or `free` to size both.
  hydrogen_hours: free
  # Energy of pumped storage in hours of its power.
  pumped_storage_hours: 8
  # `cyclic`: the year ends as it began. `empty`: stores start empty, pumped storage half full.
  storage_start: cyclic
  # Most capacity that one node can build.
  limits_gw:
    # Solar.
    solar: 300
    # Onshore wind.
    onwind: 300
    # Offshore wind.
    offwind: 300
    # Battery inverters.
    battery: 500
    # Electrolysers.
    electrolyser: 200
  # Where new nuclear plants may be built: nowhere, in countries with a 2050 fleet, or everywhere.
  new_nuclear: none
  # Count the fixed O&M of existing plants in the total cost.
  existing_fixed_om: true
  # The tiers of load shedding, each with its `share` and `cost` (Table 3). An empty list forbids it.
  load_shedding: [{share: 0.05, cost: 1000}, {share: 0.15, cost: 3000}, {share: 0.8, cost: 12000}]

# Use and expansion of lines and HVDC links.
transmission:
  # Most capacity added to a corridor, as a multiple of today's (1 is +100 %), or `unlimited`.
  max_expansion: 1
  # EUR/MW/km of AC line: the middle of Table 4's range of 700-2,500.
  ac_cost: 1600
  # EUR/MW/km of HVDC link: the middle of Table 4's range of 2,500-5,500.
  dc_cost: 4000
  # Years.
  lifetime: 40
  # A fraction: 0.06 is 6 %.
  interest_rate: 0.06
  # Share of an AC line's thermal rating that may be used; the rest is a margin for outages.
  max_loading: 0.7
  # Keep each voltage angle within 180 degrees of its zone's reference node (equations 25 and 26).
  angle_limit: false

# The steps of the modelled year.
time:
  # Length of a step; the paper has 4. Hourly series are averaged. Steps of 12 are day and night, from 06:00.
  step_hours: 12
  # The month in which the year starts. It matters only with `technologies.storage_start: empty`.
  start_month: 1

# Capacity factors of wind and solar.
weather:
  # Where the weather comes from. The section of the same name holds the source's own settings.
  source: synthetic
  # First weather year. Unset means the source's first: 1980 for `ninja_point`, 1 for `synthetic`.
  first_year: null
  # Last weather year. Unset means the source's last: 2019 for `ninja_point`, 39 for `synthetic`.
  last_year: null
  # Calibration: the mean capacity factor for each technology and country. Others stay as they are.
  wind_means: {}
  # The built-in generator.
  synthetic:
    # The same seed gives the same weather.
    seed: 0
  # Real weather by country, 1980-2018.
  plan4res:
    # Move solar one hour earlier: its stamps mark the end of the hour, and ours the start.
    shift_solar: true
    # Offshore series that stay below this are scaled up to reach it. Unset leaves them as published.
    offshore_peak: 0.978
    # Assumed mean offshore capacity factor of each country whose offshore wind is a proxy.
    offshore_proxy_means: {EE: 0.42, ES: 0.35, FI: 0.4, FR: 0.42, IE: 0.48, IT: 0.3, LT: 0.43, LV: 0.43, PL: 0.44, PT: 0.38, SI: 0.2}
  # Renewables.ninja, for each site.
  ninja_point:
    # Address of the service.
    url: 'https://www.renewables.ninja'
    # Folder that keeps every download. Runs that share it never fetch anything twice.
    cache: cache/ninja
    # The account's sustained limit.
    requests_per_hour: 50
    # The account's burst limit.
    requests_per_minute: 6
    # Losses of a solar plant, as a fraction.
    system_loss: 0.1
    # Number of axes on which panels track the sun.
    tracking: 0
    # Tilt of the panels, in degrees.
    tilt: 35
    # Direction of the panels, in degrees; 180 faces the equator.
    azimuth: 180
    # Onshore turbine, by the service's name for it.
    onshore_turbine: Enercon E112 4500
    # Onshore hub height, in metres.
    onshore_height: 120
    # Offshore turbine, by the service's name for it.
    offshore_turbine: Vestas V164 8000
    # Offshore hub height, in metres.
    offshore_height: 120
  # Renewables.ninja, for each country.
  ninja_country:
    # Address of the service.
    url: 'https://www.renewables.ninja'
    # Folder that keeps every download. Runs that share it never fetch anything twice.
    cache: cache/ninja
    # `new` files cover 1980-2024, `old` ones end in 2019.
    layout: new
    # The wind fleet that the new files simulate.
    fleet: current
    # For a coastal country with no offshore series: the mean of a proxy made from its onshore series.
    offshore_proxy_means: {}
  # atlite, from cutouts.
  atlite:
    # Cutout files. Together they hold whole calendar years, and each covers every node.
    cutouts: []
    # Instead of `cutouts`: prepare one ERA5 cutout a year in this folder. Needs a Copernicus account.
    era5_folder: null
    # Onshore turbine: one of atlite's names, or a YAML file in its format.
    onshore_turbine: Vestas_V112_3MW
    # Offshore turbine: one of atlite's names, or a YAML file in its format.
    offshore_turbine: NREL_ReferenceTurbine_5MW_offshore
    # Solar panel: one of atlite's names, or a YAML file in its format.
    panel: CSi
    # Tilt of the panels, in degrees.
    tilt: 35
    # Direction of the panels, in degrees; 180 is south.
    azimuth: 180
  # The user's own files.
  folder:
    # The folder. File and column names say which node or country and which technology a series is for.
    path: null
    # What the files leave open.
    format:
      # Text encoding, such as `cp1250`. Unset means UTF-8, UTF-16 or Western Windows, whichever fits.
      encoding: null
      # The decimal mark. Unset means the one that the file's numbers show.
      decimal: null
      # How to read 01/02/2019. Unset means the order that the file's dates show.
      date_order: null
      # Zone of times that state none, such as `Europe/Berlin` or `Etc/GMT-1` (UTC+1). Unset means UTC.
      timezone: null
      # Whether a row's time marks the start or the end of its interval.
      stamps: start
      # The sheet of an Excel workbook. Unset means the only one that holds such a table.
      sheet: null
      # Capacity by which to divide the values, in their unit, if the file states none. 100 reads percent.
      capacity: null
  # `mean` averages each hour over the years. `typical_week` takes real weeks of nearly average yield.
  reference: mean
  # The profile to which availability falls in an event.
  lower_bound:
    # 0 takes the period with the lowest mean; 0.1 the one that a tenth of the others fall below.
    quantile: 0
    # Who shares one historical period: nobody, a region's solar and its wind sites, or all of its sites.
    same_year_for: site
    # Also consider periods that start up to this many days earlier or later. Useful with few years.
    search_days: 0
    # Cut the profile to the reference in hours where it lies above it. The paper does not.
    clip: false

# The weather that a plan must withstand: equations (30)-(32) of the paper and their extensions.
uncertainty:
  # Events allowed in each group: one number for all groups, or a number for each group's name.
  budget: 0
  # Whether the budget holds for the whole window, or anew in each period (equation 32).
  budget_scope: window
  # Most events of one group in one region. Unset means 1 for `window` and no limit for `per_period`.
  events_per_region: null
  # The carriers that fail together, by group. `*` stands for any text.
  groups: {solar: [solar], wind: [onwind, offwind, offwind-*]}
  # First day of the event window, as `MM-DD`. Unset means the first snapshot. It may cross New Year.
  window_start: "01-01"
  # Number of consecutive periods in the event window.
  periods: 4
  # Length of a period, and so of an event, in hours.
  period_hours: 168
  # The strengths of an event, each with its `depth` (0 to 1) and its `cost` in budget.
  severities: [{depth: 1, cost: 1}]
  # The regions hit must form one connected area. Regions are neighbours if a branch joins them.
  neighbours_only: false
  # All groups fail together: an event strikes wind and solar in the same region and period.
  tie_groups: false
  # Share by which demand rises in a region for a period in which any event strikes it (a cold spell).
  demand_rise: 0

# How the robust problem is solved.
solver:
  # The solver for linear and mixed-integer programs.
  name: highs
  # `reduced` scales to the paper's size. `exact` is the paper's textbook method, for small cases.
  method: reduced
  # Stop when the plan's cost under the worst realisation found is this close to the lower bound.
  gap: 0.01
  # Stop the proof over the whole uncertainty set at this gap. Unset means twice `gap`.
  proven_gap: null
  # Seconds after which the best plan so far is returned, with the status `time_limit`.
  time_limit: null
  # Seconds for the proof. Unset means a fixed amount of work, which gives the same bound on every run.
  proof_time_limit: null
  # Most processor cores to use.
  threads: 2

# The weather years through which each plan is dispatched, one job for each plan and year.
replay:
  # Number of years, spread evenly from the one with the hardest week to the mildest. 0 means no replay.
  count: 3
  # The years themselves, or `all`, used instead of `count`.
  years: null

# What the report holds beyond the scenarios' own results.
report:
  # Dispatch each plan under the other scenarios' worst cases, one job for each pair.
  regret: true

# Each scenario's name, and under it the settings in which it differs from those above.
scenarios:
  base: {uncertainty: {budget: 0}}
  aro1: {uncertainty: {budget: 1}}
  aro2: {uncertainty: {budget: 2}}
  aro3: {uncertainty: {budget: 3}}
  aro4: {uncertainty: {budget: 4}}
  aro5: {uncertainty: {budget: 5}}
  aro6: {uncertainty: {budget: 6}}
