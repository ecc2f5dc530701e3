site_name: sparselp
site_description: An interior-point solver for linear programs

theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site

nav:
  - Home: index.md
  - Installing: install.md
  - Getting started: getting-started.md
  - Files and modellers:
      - The command: command.md
      - File formats: formats.md
      - Interfaces: interfaces.md
      - PyPSA and linopy: pypsa.md
      - COBRApy: flux-variability.md
  - More from an answer:
      - Vertices and sensitivity: vertices.md
      - Exact answers: exact.md
  - Again, or at scale:
      - Solving again: solver.md
      - Warm starts: warm-starts.md
      - Column generation: column-generation.md
      - Batches: batches.md
      - A cluster: cluster.md
  - Without an optimum:
      - An infeasible model: infeasible.md
      - After a numerical error: numerical-error.md
  - Look up:
      - Reference: reference.md
      - Docstrings: docstrings.md
      - The history's events: events.md
      - Benchmarks: benchmarks.md
      - Limits: limits.md
  - How it works:
      - The method: method.md
      - Choosing a solver: choosing.md
      - Preconditioners: preconditioners.md
      - Factorisation: factorisation.md
      - Presolve: presolve.md
      - Studies: study.md
      - The papers: papers.md
      - Distance matrices: edm.md
  - Contributing: contributing.md

validation:
  anchors: warn # with --strict, a link to a heading that is gone fails the build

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
