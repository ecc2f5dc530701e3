\ sparselp: column CONSTANT is the objective's constant
Maximize
 obj: + 3 doors + 5 windows + 1 CONSTANT
Subject To
 a: + 1 doors <= 4
 b: + 2 windows <= 12
 c: + 3 doors + 2 windows <= 18
Bounds
 0 <= doors <= 9
 0 <= windows <= 9
 CONSTANT = 1
End
