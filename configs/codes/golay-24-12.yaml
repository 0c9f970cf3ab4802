# Extended Golay (24,12): corrects three errors and detects four
type: golay
extended: true
