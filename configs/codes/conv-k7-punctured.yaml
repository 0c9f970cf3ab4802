# The convolutional code (171,133), punctured to rate 3/4: free distance 5
type: convolutional
constraint_length: 7
generators: [0o171, 0o133]
puncture: [101, 110]
