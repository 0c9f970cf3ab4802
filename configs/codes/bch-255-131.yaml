# BCH (255,131): corrects 18 errors
type: bch
n: 255
k: 131
