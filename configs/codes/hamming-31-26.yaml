# Hamming (31,26): perfect, corrects one error
type: hamming
m: 5
