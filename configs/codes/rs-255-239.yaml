# Reed-Solomon (255,239): corrects 8 bytes
type: reed-solomon
n: 255
k: 239
