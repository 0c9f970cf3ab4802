# The code of CCSDS telecommand: corrects one error and detects two
type: cyclic
n: 63
polynomial: 1 + x^2 + x^6 + x^7
layout: message-first
