# The textbook convolutional code (7,5), rate 1/2: free distance 5
type: convolutional
constraint_length: 3
generators: [0o7, 0o5]
