# Retransmission: a CRC-32 detects errors, and selective repeat sends the frame again
code: none
mode: arq
frame: {payload_bytes: 32, crc: CRC-32}
channel: {type: bsc, p: 0.001}
# A long round trip holds many frames, so each trip round the broker carries many.
link: {bit_rate: 1 Mbit/s, delay: 50 ms}
arq: {protocol: selective-repeat}
