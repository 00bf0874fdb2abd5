site_name: nucascade
site_dir: site
use_directory_urls: false  # so that it can be read from the disk
strict: true
hooks: [docs/build_site.py]
exclude_docs: |
  *.py
  *.pyc
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # no request leaves the site
  features: [content.code.copy, navigation.sections, search.highlight]
  palette:
    primary: blue grey
plugins:
  - search
  - mkdocstrings:
      enable_inventory: false
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/build_site.py:OwnTypes]
            heading_level: 3
            members: false
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

nav:
  - Overview: index.md
  - Tutorials:
      - notebooks/z_burst.md
      - notebooks/dark_matter.md
      - notebooks/km3net.md
      - notebooks/z_dip.md
  - Simulate:
      - configuration.md
      - sources.md
      - decays.md
      - galaxy.md
      - tables.md
      - solver.md
      - running.md
      - sampling.md
  - Ask:
      - queries.md
      - flux.md
      - bounds.md
      - fits.md
      - pictures.md
      - rates.md
      - recipes.md
      - exports.md
  - Trust:
      - physics.md
      - validation.md
      - paper.md
      - performance.md
  - Reference:
      - commands.md
      - api.md
      - record.md
      - glossary.md
      - CHANGELOG.md
  - Develop:
      - CONTRIBUTING.md
      - architecture.md
