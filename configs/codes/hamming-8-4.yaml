# Extended Hamming (8,4): corrects one error and detects two
type: linear
generator:
  - 1000 | 1110
  - 0100 | 1101
  - 0010 | 1011
  - 0001 | 0111
