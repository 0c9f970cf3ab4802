# POCSAG's BCH (31,21) code with even parity: corrects two errors and detects three
type: cyclic
n: 31
polynomial: 0x769
layout: message-first
extended: true
