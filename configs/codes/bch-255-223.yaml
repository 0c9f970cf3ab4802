# BCH (255,223): corrects four errors
type: bch
n: 255
k: 223
