# The manual as a site that needs no network: `make manual`.
site_name: firmcap
strict: true
use_directory_urls: false # so that it opens from a folder
theme: {name: readthedocs, highlightjs: false, navigation_depth: 2, prev_next_buttons_location: none}
extra_css: [manual.css]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions: [{toc: {toc_depth: 3}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [model]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature_annotations: true
            separate_signature: true
            members_order: source
            filters: ["!^_"]
nav:
  - Start:
      - index.md
      - tutorial.md
      - regulator.md
      - investor.md
      - pypsa.md
      - glossary.md
  - Results:
      - results.md
      - today.md
      - backcast.md
      - validation.md
      - performance.md
  - Running a study:
      - workflow.md
      - report.md
      - data.md
      - own-data.md
      - networks.md
  - Rules:
      - market.md
      - rule-books.md
      - parameters.md
      - fee.md
  - Models:
      - states.md
      - weather.md
      - planner.md
      - equilibrium.md
      - agents.md
      - exit.md
      - demand-response.md
      - adequacy.md
      - yardstick.md
      - valuation.md
  - Reference:
      - config.md
      - api.md
      - reference.md
      - bibliography.md
      - architecture.md
      - contributing.md
