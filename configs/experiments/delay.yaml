# What a long round trip costs each ARQ protocol, and FEC not at all
description: FEC, the three ARQ protocols and hybrid ARQ at p = 0.0005, as the delay grows.
base:
  frame: {payload_bytes: 32}
  channel: {type: bsc, p: 5e-4}
  link: {bit_rate: 1 Mbit/s}
schemes:
  FEC: {code: hamming-7-4}
  stop-and-wait: {code: none, mode: arq, frame.crc: CRC-16/KERMIT, arq.protocol: stop-and-wait}
  go-back-N: {code: none, mode: arq, frame.crc: CRC-16/KERMIT, arq.protocol: go-back-n}
  selective repeat: {code: none, mode: arq, frame.crc: CRC-16/KERMIT}
  hybrid: {code: hamming-31-26, mode: hybrid, frame.crc: CRC-16/KERMIT}
sweep:
  link.delay: {from: 20 us, to: 20 ms, points: 7, scale: log}
stop: {errors: 100, max_frames: 4000}
