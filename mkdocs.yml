site_name: windfast
site_dir: build/site
use_directory_urls: false # so that the pages also open from a folder
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
validation: { anchors: warn }
hooks: [tools/site_hooks.py]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc: { permalink: true }]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            filters: ["!^_"]
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - Home: index.md
  - install.md
  - Fitting: [models.md, studies.md, real-data.md, large-studies.md, atlas.md]
  - Files: [command-line.md, station-files.md, grid-files.md]
  - Reference: [api.md, Every name: reference.md, migrating.md]
  - The project: [accuracy-and-speed.md, architecture.md]
