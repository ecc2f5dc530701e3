"""The supernodal LDL' behind `SchurSystem`.

analysis, for each pattern:   graph, core, mindegree or dissection, etree, supernodes
storage, once:                panels, assembly, schedule
for each matrix:              numeric, with tiles, dense, fronts and windows
for each right-hand side:     stages, with products and substitution
"""
