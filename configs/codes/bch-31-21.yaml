# BCH (31,21): corrects two errors
type: bch
n: 31
k: 21
