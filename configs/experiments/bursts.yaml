# The same errors in longer and longer bursts: FEC with and without interleaving, and ARQ
description: One bit in a thousand is wrong throughout, but the errors gather in longer bursts.
base:
  # One Reed-Solomon word, or 35 BCH words.
  frame: {payload_bytes: 223}
  channel: {type: gilbert-elliott, p: 0.001, burst_length: 2}
  link: {bit_rate: 1 Mbit/s, delay: 5 ms}
  arq: {max_retries: 7}
schemes:
  BCH: {code: bch-63-51}
  BCH interleaved: {code: bch-63-51, frame.interleave: auto}
  Reed-Solomon: {code: rs-255-223}
  ARQ: {code: none, mode: arq, frame.crc: CRC-32}
sweep:
  channel.burst_length: {from: 2, to: 512, points: 5, scale: log}
stop: {errors: 100, max_frames: 10000}
