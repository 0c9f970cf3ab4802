# Hybrid ARQ: Hamming (15,11) corrects, and a CRC-32 catches the rest and asks again
code: hamming-15-11
mode: hybrid
frame: {payload_bytes: 40, crc: CRC-32}
channel: {type: bsc, p: 0.005}
link: {bit_rate: 1 Mbit/s, delay: 50 ms}
arq: {protocol: selective-repeat}
