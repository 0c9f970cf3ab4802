"""The tables of a finite field, or of the integers modulo m."""

from typing import Any

from coding.checks import CodeError
from coding.fields.finite_field import FiniteField
from coding.fields.integers import IntegersModulo
from coding.fields.moduli import as_text, prime_factors
from pipeline.errors import InputError
from pipeline.scenario.parsing.finite_fields import field_name, modulus_over

MAX_ORDER = 1024
MAX_TABLE_ORDER = 256


def tables(name: str, modulus: str | None) -> dict[str, Any]:
    order, kind = field_name(name, MAX_ORDER)
    ring: FiniteField | IntegersModulo
    if kind == "integers":
        if modulus is not None:
            raise InputError(f"--modulus is the polynomial of a GF(p^m), and Z{order} has none.")
        ring = IntegersModulo(order)
        lacking, facts = ring.zero_divisors.tolist(), {"reason": _integers_reason(order)}
    else:
        ring = _field(order, modulus)
        lacking, facts = [], _field_facts(ring)
    invertible = sorted(set(range(1, order)) - set(lacking))
    is_small = order <= MAX_TABLE_ORDER
    return {
        "name": ring.name,
        "order": order,
        "field": not lacking,
        **facts,
        "negatives": ring.negative(range(order)).tolist(),
        "inverses": dict(zip(invertible, ring.inverse(invertible).tolist(), strict=True)),
        "no_inverse": lacking,
        "addition": ring.addition_table().tolist() if is_small else None,
        "multiplication": ring.multiplication_table().tolist() if is_small else None,
    }


def _field(order: int, modulus: str | None) -> FiniteField:
    try:
        default = FiniteField(order)
    except CodeError as error:
        raise InputError(
            f"{error}\nFor the integers modulo {order}, see `noisylink field Z{order}`."
        ) from None
    if modulus is None:
        return default
    return FiniteField(order, modulus_over(default.characteristic, modulus))


def _field_facts(field: FiniteField) -> dict[str, Any]:
    p, is_prime = field.characteristic, field.degree == 1
    modulus = as_text(field.modulus, p)
    reason = (
        f"GF({p}) is the integers modulo {p}. It is a field because {p} is prime."
        if is_prime
        else f"{field.name} is the polynomials over GF({p}) modulo {modulus}. "
        "It is a field because that modulus is irreducible."
    )
    return {
        "reason": reason,
        "characteristic": p,
        "degree": field.degree,
        "modulus": None if is_prime else modulus,
        "elements": [as_text(element, p) for element in range(field.order)],
        "primitive_element": field.primitive_element,
        "powers": field.exp.tolist(),
    }


def _integers_reason(m: int) -> str:
    primes = prime_factors(m)
    p = primes[0]
    if p == m:
        return (
            f"The integers modulo {m} are a field, GF({m}). As {m} is prime, no nonzero element "
            "shares a factor with it, so each has an inverse."
        )
    other = (
        f"GF({m}) exists all the same, built from polynomials: see `noisylink field {m}`."
        if p == primes[-1]
        else f"No field has {m} elements, as {m} is not a power of a prime."
    )
    return (
        f"The integers modulo {m} are not a field, because {m} is not prime: {p} × {m // p} = 0, "
        f"so {p} can have no inverse, nor can any element that shares a factor with {m}. {other}"
    )
