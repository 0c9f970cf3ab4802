# BCH (127,106): corrects three errors
type: bch
n: 127
k: 106
