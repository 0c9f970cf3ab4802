# BCH (15,7): corrects two errors
type: bch
n: 15
k: 7
