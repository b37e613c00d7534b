site_name: Rotorcall
site_dir: build/manual
strict: true
# So that a copy also works from a folder, with no server.
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# A center's network may not reach the internet, so nothing is loaded from another host.
theme:
  name: material
  font: false
  favicon: images/icon.svg
  logo: images/icon.svg
  features: [navigation.sections, navigation.indexes, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: black}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: black}
extra:
  generator: false
extra_css: [manual.css]

plugins:
  - search:
      # So that `center.desk` and `/v1/requests` are also found by their parts.
      separator: '[\s\-,:!=\[\]()"`/{}]+|\.(?!\d)'

markdown_extensions:
  - attr_list
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true

# index.md is the README. gateway/manual/hooks.py adds it, and the generated pages of the reference.
nav:
  - Overview: index.md
  - Evaluate: evaluate.md
  - Install and go live:
      - install/index.md
      - install/telephony.md
      - install/center.md
      - install/channels.md
      - install/access.md
      - install/running.md
      - install/faults.md
      - install/go-live.md
  - Coordinator: [coordinator/index.md, coordinator/requests.md, coordinator/calls.md, coordinator/fallback.md]
  - Supervisor: supervisor.md
  - Provider: provider-card.md
  - CAD integrator: [cad/index.md, cad/feeds.md]
  - Contributor: [contributing/architecture.md, contributing/testing.md, contributing/measurements.md, licences.md]
  - Reference: [reference/index.md]
