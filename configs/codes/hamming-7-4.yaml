# Hamming (7,4): perfect, corrects one error
type: hamming
m: 3
