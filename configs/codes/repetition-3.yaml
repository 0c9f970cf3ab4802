# Each bit three times, decoded by majority
type: repetition
k: 1
times: 3
