# Extended Hamming (8,4): corrects one error and detects two
type: hamming
m: 3
extended: true
