# A (6,3) block code from its generator matrix: corrects one error
type: linear
generator:
  - 100 | 011
  - 010 | 101
  - 001 | 110
