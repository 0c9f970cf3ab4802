"""What follows from a decoder's radius alone."""

from coding.code import Code, Decoder
from coding.weights import sphere_size


class BoundedDecoder(Decoder):
    """Corrects words within `radius` of a codeword and rejects the rest; None rejects nothing."""

    def __init__(self, code: Code, radius: int | None) -> None:
        self.code = code
        self.radius = radius

    @property
    def can_reject(self) -> bool:
        if self.radius is None:
            return False
        code = self.code
        sphere = sphere_size(code.length // code.symbol_bits, self.radius, code.symbol_bits)
        return sphere < 1 << code.length - code.dimension

    @property
    def can_correct(self) -> bool:
        return self.radius != 0 and self.code.length > self.code.dimension

    @property
    def sharp_radius(self) -> int | None:
        code, radius = self.code, self.radius
        if radius is not None and 2 * radius < code.designed_distance:
            return radius
        guaranteed = ((code.minimum_distance or 1) - 1) // 2
        if radius is not None:
            return radius if radius <= guaranteed else None
        # Only in a perfect code does complete decoding correct no more than it guarantees.
        sphere = sphere_size(code.length // code.symbol_bits, guaranteed, code.symbol_bits)
        return guaranteed if sphere == 1 << code.length - code.dimension else None
