# The cyclic (15,7) BCH code: corrects two errors
type: cyclic
n: 15
polynomial: 1 + x^4 + x^6 + x^7 + x^8
