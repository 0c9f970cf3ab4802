# BCH (255,239): corrects two errors
type: bch
n: 255
k: 239
