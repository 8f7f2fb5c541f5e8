site_name: simstudy
use_directory_urls: false
strict: true
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
hooks: [docs/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, search.highlight]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true, toc_depth: 4}}]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_source: false
            show_bases: false
nav:
  - Home: README.md
  - Your own study:
      - Tutorial: docs/tutorial.md
      - Generators and estimators: docs/own-study.md
      - docs/fitted-models.md
      - docs/designs.md
      - R: docs/r.md
      - docs/from-r.md
      - docs/sample-size.md
      - examples/studies/README.md
  - Running:
      - docs/configuration.md
      - docs/results.md
      - docs/clusters.md
  - Reporting:
      - docs/measures.md
      - docs/reports.md
      - docs/readings.md
  - Your own data:
      - docs/fit.md
      - docs/fit-matched.md
      - docs/fit-regression.md
      - docs/fit-families.md
      - docs/fit-checks.md
      - docs/files.md
      - examples/README.md
  - The papers:
      - McShane et al. (2001): docs/papers/mcshane.md
      - Guo (2010), calibration: docs/papers/guo.md
      - Guo (2010), assays: docs/papers/guo-assay.md
      - Sinha and Yoo (2013): docs/papers/sinha.md
      - Raghunathan and Siscovick (1998): docs/papers/raghunathan.md
      - Lobach et al. (2008): docs/papers/lobach.md
  - Reference:
      - docs/api.md
      - docs/glossary.md
      - docs/performance.md
      - docs/upgrading.md
      - docs/architecture.md
      - CONTRIBUTING.md
