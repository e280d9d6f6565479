# `make docs` builds site/index.html, which needs no server and no network.
site_name: dunkelflaute
site_description: Power-system planning that withstands the worst Dunkelflaute

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/own-networks.md  # from the notebook of that name
  - How-to guides:
      - how-to/install.md
      - how-to/real-data.md
      - how-to/scenarios.md
      - how-to/weather-years.md
      - how-to/assess.md
      - how-to/standard.md
      - how-to/report.md
      - how-to/pypsa-eur.md
      - how-to/python.md
      - how-to/constraints.md
      - how-to/own-data.md
      - how-to/weather.md
      - how-to/run-time.md
      - how-to/cluster.md
  - Explanation:
      - explanation/method.md
      - explanation/weather-years.md
      - explanation/adequacy.md
      - explanation/standard.md
      - explanation/price-of-security.md
      - explanation/replay.md
      - explanation/weather.md
      - explanation/grid.md
      - explanation/europe.md
      - explanation/comparison.md
      - explanation/glossary.md
  - Reference:
      - reference/configuration.md
      - reference/commands.md
      - reference/python.md
      - reference/networks.md
      - reference/file-formats.md
      - reference/outputs.md
      - reference/report.md
      - reference/data.md
      - reference/measurements.md
  - Contributing:
      - contributing/index.md
      - contributing/architecture.md
      - contributing/solver.md

exclude_docs: |
  /tools/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The reader's own fonts, and none from the web.
  favicon: assets/icon.svg
  icon:
    logo: material/wind-turbine
  palette:
    primary: blue grey
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs

extra_css:
  - assets/manual.css

extra:
  # Written by the hooks. The offline plugin fetches a script from the web unless one has this name.
  polyfills:
    - assets/iframe-worker.js

plugins:
  - search
  - offline

hooks:
  - docs/tools/hooks.py

markdown_extensions:
  - tables
  - toc:
      permalink: true
      toc_depth: 3
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - attr_list
