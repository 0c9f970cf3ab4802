# LoRa's coding rate 4/5, a parity bit: detects one error
type: parity
k: 4
