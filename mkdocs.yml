site_name: Lineclear
site_description: Benchmark, audit and train railway dispatch policies with an exact deadlock oracle
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/api_page.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list

validation: {anchors: warn, omitted_files: warn, unrecognized_links: warn}

nav:
  - index.md
  - tutorial.md
  - Benchmark:
      - tournaments.md
      - scenarios.md
      - policies.md
      - reports.md
      - bound.md
      - ecml2026.md
  - Dispatch:
      - shield.md
      - lookahead.md
  - Audit:
      - audits.md
      - oracle.md
      - proofs.md
      - routes.md
  - Train:
      - environments.md
      - observations.md
      - training.md
  - Plan:
      - capacity.md
      - timing.md
  - Reference:
      - api.md
      - benchmarks.md
  - Internals:
      - architecture.md
      - architecture/oracle.md
      - architecture/bound.md
      - architecture/shield.md
      - architecture/lookahead.md
      - architecture/flatland.md
      - architecture/audits.md
      - architecture/training.md
      - architecture/capacity.md
      - architecture/timing.md
