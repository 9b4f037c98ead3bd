site_name: latentr2
theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the network
  navigation_depth: 2
extra_css: [site.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_source: false
            inherited_members: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            docstring_section_style: list
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.highlight: { noclasses: true }
  - pymdownx.superfences
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
nav:
  - index.md
  - Three ways in: [reproduce.md, your-data.md, convert.md]
  - The audit: [tracing.md, audit.md, robustness.md, boar-taint.md, data-editors.md]
  - The R²: [measures.md, evidence.md, intervals.md, terms.md, exports.md]
  - Your model:
      - data-files.md
      - formulas.md
      - models.md
      - random-intercept.md
      - model-checks.md
      - other-software.md
      - python.md
  - The workflow:
      - install.md
      - Configuration: configuration.md
      - outputs.md
      - cluster.md
      - performance.md
  - The project: [upgrading.md, development.md]
