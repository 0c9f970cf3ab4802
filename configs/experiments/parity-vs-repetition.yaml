# The classic: a parity bit with retransmission, against sending everything three times
description: One byte a frame, with a parity bit and retransmission, or sent three times and voted on.
base:
  frame: {payload_bits: 8}
  link: {bit_rate: 9600 bit/s, delay: 50 ms}
schemes:
  parity with ARQ: {code: parity-9-8, mode: arq}
  triple repetition: {code: repetition-3, mode: fec}
sweep:
  channel.p: {from: 1e-4, to: 0.2, points: 9, scale: log}
stop: {errors: 100, max_frames: 100000}
