# Reed-Solomon (15,11): corrects two symbols of 4 bits
type: reed-solomon
n: 15
k: 11
