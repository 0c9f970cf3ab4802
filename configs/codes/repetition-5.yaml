# Each bit five times, decoded by majority
type: repetition
k: 1
times: 5
