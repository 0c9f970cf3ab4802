# Hamming (63,57): perfect, corrects one error
type: hamming
m: 6
