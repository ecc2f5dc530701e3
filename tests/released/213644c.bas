NAME          LP
 XU doors     b
 XU windows   c
ENDATA
