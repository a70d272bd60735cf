"""Expressions as plain text and as LaTeX."""

import re
from decimal import Context, Decimal
from fractions import Fraction

from fracl1.formula.expr import ONE, Expr, mul, number, split_coefficient, split_power

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_TEX_NAMES = {
    "alpha": r"\alpha",
    "pi": r"\pi",
    "lambda": r"\lambda",
    "diffusivity": r"\kappa",
}
_TEX_FUNCTIONS = {"gamma": r"\Gamma", "zeta": r"\zeta"}


def number_text(value: Fraction, digits: int = 17) -> str:
    """A short decimal where there is one, else a small fraction, else a rounded decimal."""
    rounded = Context(prec=digits).divide(Decimal(value.numerator), Decimal(value.denominator))
    if rounded != value and value.denominator < 1000 and abs(value) < 1000:
        return str(value)
    rounded = rounded.normalize(Context(prec=digits))
    return f"{rounded:f}" if -7 < rounded.adjusted() < 10 else f"{rounded:e}".replace("e+", "e")


def to_text(expr: Expr) -> str:
    return _Printer().show(expr)


def to_latex(expr: Expr) -> str:
    return _LatexPrinter().show(expr)


class _Printer:
    times = "*"

    def show(self, expr: Expr, context: int = _SUM) -> str:
        text, binding = self._render(expr)
        return f"({text})" if binding < context else text

    def _render(self, expr: Expr) -> tuple[str, int]:
        if expr.op == "add":
            signed = [self.show(term) for term in expr.args]
            rest = [f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in signed[1:]]
            return signed[0] + "".join(rest), _SUM
        if split_coefficient(expr)[0] < 0:
            return "-" + self.show(-expr, _PRODUCT), _SUM
        if expr.op == "number":
            text = self.number(expr.value)
            return text, _ATOM if re.fullmatch(r"[\d.]+", text) else _PRODUCT
        if expr.op == "mul" or _is_divisor(expr):
            return self._product(expr.parts("mul")), _PRODUCT
        if expr.op == "pow":
            return self.power(*expr.args), _POWER
        if expr.op == "operator":
            return self.operator(expr.value, expr.args[0]), _ATOM
        if expr.op == "call":
            return self.call(expr.value, expr.args)
        return self.name(getattr(expr.value, "__name__", str(expr.value))), _ATOM

    def _product(self, factors: tuple[Expr, ...]) -> str:
        ordered = sorted(factors, key=lambda factor: ("t" in factor.symbols, bool(factor.symbols)))
        above = [self.show(f, _PRODUCT) for f in ordered if not _is_divisor(f)]
        below = [f.args[0] ** -f.args[1] for f in ordered if _is_divisor(f)]
        text = self.product(above or ["1"])
        return f"{text}/{self.show(mul(*below), _POWER)}" if below else text

    def product(self, factors: list[str]) -> str:
        return self.times.join(factors)

    def number(self, value: Fraction) -> str:
        return number_text(value)

    def name(self, name: str) -> str:
        return name

    def power(self, base: Expr, exponent: Expr) -> str:
        return f"{self.show(base, _ATOM)}^{self.show(exponent, _ATOM)}"

    def operator(self, order: Fraction, operand: Expr) -> str:
        letter = "D" if order < 0 else "I"
        return f"{self.power(Expr('symbol', letter), number(abs(order)))}[{self.show(operand)}]"

    def call(self, name: str, args: tuple[Expr, ...]) -> tuple[str, int]:
        if name == "ml" and args[1] == ONE:
            args = (args[0], args[2])
        shown = "abs" if name == "fabs" else name
        return f"{shown}({', '.join(map(self.show, args))})", _ATOM


def _is_divisor(factor: Expr) -> bool:
    exponent = split_power(factor)[1]
    return exponent.op == "number" and exponent.value < 0


class _LatexPrinter(_Printer):
    times = r"\,"

    def product(self, factors: list[str]) -> str:
        rest = [(r"\cdot " if text[0].isdigit() else self.times) + text for text in factors[1:]]
        return factors[0] + "".join(rest)

    def number(self, value: Fraction) -> str:
        return re.sub(r"e(-?\d+)", r"\\cdot 10^{\1}", number_text(value))

    def name(self, name: str) -> str:
        plain = re.sub(r"\W", "?", name, flags=re.ASCII).replace("_", r"\_")
        return _TEX_NAMES.get(name) or (plain if len(plain) == 1 else rf"\mathit{{{plain}}}")

    def power(self, base: Expr, exponent: Expr) -> str:
        return f"{self.show(base, _ATOM)}^{{{self.show(exponent)}}}"

    def call(self, name: str, args: tuple[Expr, ...]) -> tuple[str, int]:
        shown = [self.show(arg) for arg in args]
        if name == "exp":
            return ("e" if args[0] == ONE else f"e^{{{shown[0]}}}"), _POWER
        if name == "fabs":
            return f"|{shown[0]}|", _ATOM
        if name == "ml":
            return f"E_{{{shown[0] if args[1] == ONE else ','.join(shown[:2])}}}({shown[2]})", _ATOM
        function = _TEX_FUNCTIONS.get(name, rf"\mathrm{{{name}}}")
        return f"{function}({', '.join(shown)})", _ATOM
