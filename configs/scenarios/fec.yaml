# Forward error correction: Hamming (7,4) corrects what it can, and nothing is sent twice
code: hamming-7-4
mode: fec
frame: {payload_bytes: 32}
channel: {type: bsc, p: 0.01}
