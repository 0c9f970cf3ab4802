# Golay (23,12): perfect, corrects three errors
type: golay
