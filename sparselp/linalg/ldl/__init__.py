"""The supernodal LDL' behind `SchurSystem`.

Analysis: graph, core, mindegree or dissection, etree, supernodes. Then, once: panels, assembly, schedule.
For each matrix: numeric, with tiles, dense and fronts.
For each right-hand side: stages, with products and substitution.
"""
