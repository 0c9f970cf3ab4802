# Five seconds in real time, with errors corrected, detected and missed
seed: 1
# One error in a word is corrected, two are detected, and three slip through: there is no CRC.
code: hamming-8-4
mode: hybrid
frame: {payload_bytes: 8}
channel: {type: bsc, p: 0.025}
link: {bit_rate: 50 kbit/s, delay: 20 ms}
arq: {protocol: selective-repeat}
source: {type: random, frames: 1500}
clock: real
