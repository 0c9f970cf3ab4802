# SECDED (72,64), as in ECC memory: corrects one error and detects two
type: hamming
m: 7
shorten: 56
extended: true
