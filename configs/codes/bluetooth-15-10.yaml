# Bluetooth's rate 2/3 code: corrects one error and detects two
type: cyclic
n: 15
polynomial: 1 + x^2 + x^4 + x^5
layout: message-first
