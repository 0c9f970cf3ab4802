# BCH (63,51): corrects two errors
type: bch
n: 63
k: 51
