site_name: sparselp
site_description: An interior-point solver for linear programs

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site

nav:
  - Home: index.md
  - Installing: install.md
  - Getting started: getting-started.md
  - Using it:
      - Choosing a solver: choosing.md
      - Solving again: solver.md
      - Warm starts: warm-starts.md
      - Vertices and sensitivity: vertices.md
      - Exact answers: exact.md
      - File formats: formats.md
      - The command: command.md
      - Interfaces: interfaces.md
      - Batches: batches.md
      - Distance matrices: edm.md
      - Limits: limits.md
      - Reference: reference.md
  - Examples:
      - An infeasible model: infeasible.md
      - Column generation: column-generation.md
      - Flux variability: flux-variability.md
      - PyPSA: pypsa.md
  - How it works:
      - The method: method.md
      - Preconditioners: preconditioners.md
      - Factorisation: factorisation.md
      - Presolve: presolve.md
  - Measurements:
      - Benchmarks: benchmarks.md
      - Studies: study.md
      - The papers: papers.md
  - Contributing: contributing.md

markdown_extensions:
  - tables
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_heading: true
            show_source: false
