# The convolutional code (171,133), rate 1/2: free distance 10
type: convolutional
constraint_length: 7
generators: [0o171, 0o133]
