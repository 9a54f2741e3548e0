site_name: gpu-infoclust
site_description: Groups genes or neurons by the multivariate mutual information that they share
use_directory_urls: false  # So that the site also opens from disk.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
extra_css: [copy.css]
markdown_extensions:
  - attr_list
  - mkdocs-click
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            # Shared parameters are copied into the docstrings on import.
            force_inspection: true
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            filters: ["!^_"]
            heading_level: 3
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature: false
            show_source: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Start:
      - index.md
      - idea.md
      - walkthrough.md
  - Tutorials:
      - tutorial-rnaseq.md
      - tutorial-cells.md
      - tutorial-brain.md
  - Guides:
      - parameters.md
      - analyze.md
      - annotation.md
      - networks.md
      - dependent-samples.md
      - consensus.md
      - formats.md
      - gpu.md
      - servers.md
      - errors.md
  - Methods:
      - choosing.md
      - modules.md
      - solver.md
      - certificates.md
      - paper.md
      - benchmarks.md
  - Reference:
      - api.md
      - reference.md
      - commands.md
      - glossary.md
      - contributing.md
