# One even parity bit per byte: detects any odd number of errors
type: parity
k: 8
