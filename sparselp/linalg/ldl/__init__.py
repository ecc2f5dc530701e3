"""The supernodal LDL' behind `SchurSystem`.

Analysis: graph, mindegree or dissection, etree, supernodes. Then, once: panels, assembly, schedule.
For each matrix: numeric. For each right-hand side: substitution.
"""
