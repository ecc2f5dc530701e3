"""Makes an LP smaller before it is solved, and maps answers between the two.

`driver` chains the stages into a `Reduction`: `folding`, the rules, `differences` of rows, and those that drop
implied constraints and so give a `relaxation` (`precedences`, `dependent` and `upper_bounds`).

`rounds` applies the rules to a `workspace`. Each rule writes steps on a `tape`, and the function that undoes a
step stands beside the rule. `postsolve` plays the tape in either direction, and `bases` follows a basis along it.

`orthogonal` is no link of the chain: the driver asks for it only when the iterations lose digits.
"""

from sparselp.presolve.driver import presolve, presolve_by_rules
from sparselp.presolve.reduction import Reduction

__all__ = ["Reduction", "presolve", "presolve_by_rules"]
