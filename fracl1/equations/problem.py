"""What every kind of problem offers to a study."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Self

from fracl1.errors import InputError
from fracl1.formula.expr import Expr
from fracl1.formula.named import Formula
from fracl1.numerics.arithmetic import Arithmetic, Array
from fracl1.schemes.registry import names_where
from fracl1.schemes.scheme import Method, Scheme
from fracl1.solvers.mesh import Mesh


@dataclass(frozen=True)
class Grid:
    time: Mesh
    space: Mesh | None = None

    def points(self, arithmetic: Arithmetic, rows: slice | Array = slice(None)) -> dict[str, Array]:
        """The nodes at the times `rows`, shaped for sampling a formula."""
        times = self.time.nodes(arithmetic)[rows]
        if self.space is None:
            return {"t": times}
        return {"t": times[:, None], "x": self.space.nodes(arithmetic)}


@dataclass(frozen=True)
class Measured:
    """Values with a row for each time, and each row's likely rounding error in rounding units.

    `instability` is the decades by which the scheme amplified errors.
    """

    values: Array
    noise: Array
    instability: float = 0.0


@dataclass(frozen=True)
class Problem(ABC):
    """`numbers` and `data` hold the keys of [equation]; `derived` names those taken from exact."""

    alpha: Fraction
    numbers: Mapping[str, Fraction]
    data: Mapping[str, Formula]
    derived: tuple[str, ...] = ()

    kind: ClassVar[str]
    # The problem in plain text and in LaTeX.
    statement: ClassVar[tuple[str, str]]
    # Keys with their defaults, and keys with the variables that their formulas may use.
    number_keys: ClassVar[Mapping[str, int]] = {"t_end": 1}
    formula_keys: ClassVar[Mapping[str, tuple[str, ...]]]
    required: ClassVar[tuple[str, ...]] = ()
    operator: ClassVar[str] = "derivative"
    has_space: ClassVar[bool] = False
    is_equation: ClassVar[bool] = True

    @property
    def t_end(self) -> Fraction:
        return self.numbers["t_end"]

    @property
    @abstractmethod
    def exact(self) -> Formula | None:
        """The function y, where it is known."""

    def grid(self, steps: int, space_steps: int | None, grading: Fraction = Fraction(1)) -> Grid:
        space = None if space_steps is None else Mesh(self.numbers["x_end"], space_steps)
        return Grid(Mesh(self.t_end, steps, grading), space)

    def completed(self) -> Self:
        """The problem with the data that was left out filled in."""
        return self

    def check_scheme(self, scheme: Scheme) -> None:
        if scheme.operator != self.operator:
            fitting = names_where(lambda other: other.operator == self.operator)
            raise InputError(f"{scheme.name} does not apply to kind {self.kind}; use {fitting}")

    @abstractmethod
    def measure(
        self, method: Method, grid: Grid, arithmetic: Arithmetic, *, errors: bool, final_only: bool
    ) -> Measured:
        """The numerical values, or with `errors` their differences from the exact ones."""

    @abstractmethod
    def near_origin(self, method: Method, final_only: bool) -> Expr:
        """A formula with those first powers of t in the solution that `method` has to cope with."""
