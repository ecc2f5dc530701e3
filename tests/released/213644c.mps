* sparselp: column CONSTANT is the objective's constant
NAME          LP
OBJSENSE
    MAX
ROWS
 N  OBJ
 L  a
 L  b
 L  c
COLUMNS
    doors     OBJ       3
    doors     a         1
    doors     c         3
    windows   OBJ       5
    windows   b         2
    windows   c         2
    CONSTANT  OBJ       1
RHS
    RHS       a         4
    RHS       b         12
    RHS       c         18
BOUNDS
 UP BND       doors     9
 UP BND       windows   9
 FX BND       CONSTANT  1
ENDATA
