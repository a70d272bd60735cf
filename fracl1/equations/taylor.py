"""Subtraction of the fractional Taylor polynomial Σ c_j t^(jα)/Γ(jα + 1) in linear equations.

With F = Σ F_j t^(jα)/Γ(jα + 1) + ..., the equation itself gives c_(j+1) = F_j + f(c_j).
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

from fracl1.equations.evolution import Evolution
from fracl1.errors import InputError
from fracl1.formula.expr import TIME, ZERO, Expr, add, gamma
from fracl1.formula.named import Formula
from fracl1.formula.printer import number_text
from fracl1.formula.series import expand


@dataclass(frozen=True)
class LinearEvolution(Evolution):
    def without_taylor(self, degree: int | None) -> tuple[Self, Formula | None]:
        if degree is None:
            return self, None
        if degree not in self._reductions:
            self._reductions[degree] = self._reduced(degree)
        return self._reductions[degree]

    @cached_property
    def _reductions(self) -> dict[int, tuple[Self, Formula]]:
        """Every grid and scheme of a study needs the same one."""
        return {}

    def _reduced(self, degree: int) -> tuple[Self, Formula]:
        if any(formula.expr.is_opaque for formula in self.data.values()):
            raise InputError("it cannot expand Python functions; give the data as formulas in text")
        source = self.data["source"]
        forcing = self.taylor_coefficients(source, degree - 1)
        coefficients = [self.data["initial"].expr]
        with self.data["initial"].blamed():
            for term in forcing:
                coefficients.append(term + self.field(coefficients[-1]))
            leftover = self.field(coefficients[-1]) * self._monomial(degree)
        self.check_taylor(coefficients)

        polynomial = add(*(c * self._monomial(j) for j, c in enumerate(coefficients)))
        absorbed = [-term * self._monomial(j) for j, term in enumerate(forcing)]
        data = {
            key: formula.with_expr(formula.expr - self.condition_of(key, polynomial))
            for key, formula in self.data.items()
            if key not in ("source", "initial", "exact")
        }
        data["source"] = source.with_expr(add(source.expr, *absorbed, leftover))
        data["initial"] = self.data["initial"].with_expr(ZERO)
        if self.exact:
            data["exact"] = self.exact.with_expr(self.exact.expr - polynomial)
        return replace(self, data=data), Formula(polynomial, "the Taylor polynomial")

    def check_taylor(self, coefficients: list[Expr]) -> None:
        """Refuse a polynomial that the rest of the data contradicts."""

    def taylor_coefficients(self, formula: Formula, degree: int) -> list[Expr]:
        if degree < 0:
            return []
        highest = degree * self.alpha
        with formula.blamed():
            series = expand(formula.expr, "t", highest + Fraction(1, 10**12), 2 * degree + 8)
            for power in series.terms:
                if power < 0 or power % self.alpha:
                    raise InputError(
                        f"its term in t^{number_text(power)} is not a power of t^alpha, so the "
                        "solution has no such Taylor polynomial; lower taylor or remove it"
                    )
            if series.order <= highest:
                raise InputError(
                    f"it has no expansion in powers of t^alpha up to t^{number_text(highest)}; "
                    "lower taylor or remove it"
                )
        powers = [j * self.alpha for j in range(degree + 1)]
        return [series.terms.get(power, ZERO) * gamma(power + 1) for power in powers]

    def _monomial(self, j: int) -> Expr:
        return TIME ** (j * self.alpha) / gamma(j * self.alpha + 1)
