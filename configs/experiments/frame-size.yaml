# The best frame size: short frames pay for their headers, long ones for their errors
description: FEC, ARQ and hybrid ARQ at p = 0.001 with a 48-bit header, as frames grow.
base:
  frame: {header_bits: 48, crc: CRC-32}
  channel: {type: bsc, p: 0.001}
  link: {bit_rate: 1 Mbit/s, delay: 10 ms}
schemes:
  FEC: {code: hamming-15-11}
  selective repeat: {code: none, mode: arq}
  hybrid: {code: hamming-63-57, mode: hybrid}
sweep:
  frame.payload_bytes: {from: 4, to: 512, points: 8, scale: log}
stop: {errors: 100, max_frames: 5000}
