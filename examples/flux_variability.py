"""Flux balance, flux variability and gene deletions of E. coli's core metabolism, with COBRApy on sparselp.

It needs `pip install cobra`, which brings the model.
"""

from importlib.resources import files

import cobra
from cobra.flux_analysis import flux_variability_analysis, single_gene_deletion

import sparselp.interfaces.optlang  # noqa: F401  (registers "sparselp")

model = cobra.io.read_sbml_model(str(files("cobra") / "data" / "textbook.xml.gz"))
model.solver = "sparselp"

growth = model.slim_optimize()
print(f"The cell grows at {growth:.4f} per hour.")

# Two LPs per reaction. They differ only in their costs, so each is a few pivots from the last.
ranges = flux_variability_analysis(model, fraction_of_optimum=0.9, processes=1)
ranges["width"] = ranges.maximum - ranges.minimum
print("\nThe least determined fluxes at nine tenths of that, in mmol per gram and hour:")
print(ranges.nlargest(5, "width").round(2))

# One LP per gene, with the bounds of its reactions at zero. An infeasible one has NaN for its growth.
deletions = single_gene_deletion(model, processes=1)
lethal = deletions[deletions.growth.fillna(0) < 0.01 * growth]
print("\nEssential genes:", *sorted(model.genes.get_by_id(gene).name for genes in lethal.ids for gene in genes))
