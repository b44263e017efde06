site_name: lrdpg
site_description: Find the communities of a network, with nothing to tune.
site_dir: build/site
# So that the pages also open from disk.
use_directory_urls: false

theme:
  name: readthedocs
  # It would be fetched from the network. Pygments colours the code when the site is built.
  highlightjs: false
  navigation_depth: 2
extra_css: [style.css]

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - A protein network: proteins.md
  - Single cells: cells.md
  - A cohort: cohort.md
  - How to:
      - Read your file: how-to/read-a-file.md
      - Read the results: how-to/read-results.md
      - Steer and name the clusters: how-to/steer.md
      - Use weights, signs, direction or roles: how-to/kinds-of-graph.md
      - Use node features: how-to/features.md
      - Predict links: how-to/predict.md
      - Compare networks: how-to/compare.md
      - Run many graphs: how-to/many-graphs.md
      - Run on SLURM: how-to/slurm.md
      - Steer the workflow: how-to/customise.md
  - Reference:
      - Settings: reference/config.md
      - Input formats: reference/formats.md
      - Outputs: reference/outputs.md
      - Python: reference/python.md
      - API: reference/api.md
      - Method: reference/method.md
      - Quality: reference/quality.md
      - Speed and memory: reference/performance.md
      - The paper: reference/paper.md
      - Simulated graphs: reference/simulation.md
      - Architecture: reference/architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: {noclasses: true, pygments_style: xcode}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
