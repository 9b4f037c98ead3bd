site_name: latentr2
use_directory_urls: false # the site also opens from the disk
theme:
  name: material
  font: false # it would be loaded from the network
  palette: { primary: white, accent: blue }
  features: [navigation.sections, navigation.footer, content.code.copy]
extra:
  generator: false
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
            show_root_toc_entry: false
            inherited_members: true
            separate_signature: true
            show_bases: false
            docstring_section_style: list
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.superfences
  - pymdownx.snippets: { check_paths: true }
nav:
  - index.md
  - Three ways in: [reproduce.md, your-data.md, convert.md]
  - The audit: [tracing.md, audit.md, robustness.md, boar-taint.md, data-editors.md]
  - Your data:
      - measures.md
      - data-files.md
      - formulas.md
      - models.md
      - intervals.md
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
