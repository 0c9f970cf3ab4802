# LoRa's coding rate 4/6, two of the checks of Hamming (7,4): detects one error
type: linear
equations: [c5 = d1 + d2 + d3, c6 = d2 + d3 + d4]
