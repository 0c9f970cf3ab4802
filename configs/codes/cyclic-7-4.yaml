# The cyclic (7,4) Hamming code, g(x) = 1 + x + x^3: corrects one error
type: cyclic
n: 7
polynomial: 1 + x + x^3
