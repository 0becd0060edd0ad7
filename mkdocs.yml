site_name: caltwin
site_description: A simulation-first digital twin for robot hand-eye calibration
site_dir: build/site
strict: true
# So that the site also opens from a folder, with no server and no network.
use_directory_urls: false
hooks: [.ci/site_hooks.py]
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

validation:
  links: {not_found: warn, anchors: warn, absolute_links: warn}

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # GitHub's anchors, so that one link serves the site and the plain Markdown.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            show_labels: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false

# A page that is not listed here is added by .ci/site_hooks.py.
nav:
  - index.md
  - Getting started: [install.md, tour.md, your-data.md, python.md, terms.md]
  - Guides:
      - twin.md
      - arms.md
      - planning.md
      - boards.md
      - hardware.md
      - programs.md
      - correcting.md
      - verifying.md
      - cameras.md
      - rangefinder.md
      - scanning.md
      - experiments.md
      - policies.md
  - Reference:
      - formats.md
      - cells.md
      - exports.md
      - methods.md
      - findings.md
      - estimator.md
      - published-methods.md
      - reference/caltwin.md
      - reference/hardware.md
      - reference/envs.md
      - architecture.md
  - Measurements: [measurements/README.md]
