# Reed-Solomon (255,223): corrects 16 bytes
type: reed-solomon
n: 255
k: 223
