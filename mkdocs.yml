# `make site` builds this into site/. The pages are also meant to be read as plain files.
site_name: coherent
site_description: Coherent sets of a flow, from one YAML file
strict: true
use_directory_urls: false  # so that the site opens from a folder, with no server

theme:
  name: material
  font: false  # nothing is fetched from another host
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]
  palette: {primary: blue grey}

extra_css: [assets/site.css]
extra:
  polyfills: [assets/iframe-worker.js]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

hooks: [.ci/site_links.py]

markdown_extensions:
  - admonition
  - pymdownx.magiclink
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a Git host gives the same headings.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-map.md
      - tutorials/own-data.md
      - tutorials/bickley.md
      - tutorials/agulhas.md
      - tutorials/composite.md
  - How-to guides:
      - troubleshooting.md
      - Read your data:
          - datasets.md
          - land.md
          - unstructured.md
          - trajectories.md
          - piv.md
      - Use the results:
          - figures.md
          - python.md
      - Go further:
          - birth-and-death.md
          - large-runs.md
          - clustering.md
          - reproduce.md
          - plugins.md
      - upgrading.md
  - Explanation:
      - eddies.md
      - methods.md
      - operators.md
      - flows.md
      - lavd.md
      - validation.md
      - performance.md
      - similar-software.md
      - architecture.md
  - Reference:
      - glossary.md
      - configuration.md
      - reference.md
      - results.md
      - api.md
