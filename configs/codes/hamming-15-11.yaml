# Hamming (15,11): perfect, corrects one error
type: hamming
m: 4
