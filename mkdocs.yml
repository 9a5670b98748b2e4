site_name: dsgepy
site_dir: build/site
use_directory_urls: false  # so that the pages open from disk, with no server
strict: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false  # Pygments colours the code, so the pages load nothing from elsewhere.
extra_css: [style.css]

markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            preload_modules: [forecasts, observables]
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-forecast.md
      - tutorials/own-model.md
  - How-to guides:
      - how-to/forecast.md
      - how-to/results.md
      - how-to/report.md
      - how-to/scenarios.md
      - how-to/compare.md
      - how-to/estimate.md
      - how-to/evaluate.md
      - how-to/fetch-data.md
      - how-to/own-data.md
      - how-to/write-a-model.md
      - how-to/long-runs.md
      - how-to/econometrics.md
      - how-to/statespace.md
      - how-to/from-dsgejl.md
      - how-to/from-dynare.md
  - Explanation:
      - explanation/data.md
      - explanation/solver.md
      - explanation/kalman-filter.md
      - explanation/estimation.md
      - explanation/bands.md
      - explanation/scenarios.md
      - explanation/plausibility.md
      - explanation/news-decomposition.md
      - explanation/evaluation.md
      - explanation/accuracy.md
      - performance.md
      - architecture.md
  - Reference:
      - reference/index.md
      - reference/options.md
      - reference/outputs.md
      - reference/builtin-models.md
      - reference/model-language.md
      - reference/dynare.md
      - reference/dynare-macros.md
      - reference/data-files.md
      - reference/formats.md
  - API reference:
      - reference/api/dsgepy.md
      - reference/api/models.md
      - reference/api/results.md
      - reference/api/data.md
      - reference/api/plots.md
      - reference/api/econometrics.md
      - reference/api/statespace.md
