"""The kinds of boundary condition."""

from collections.abc import Callable
from dataclasses import dataclass

from fracl1.formula.expr import ZERO, Expr
from fracl1.formula.named import Formula


@dataclass(frozen=True)
class EndKind:
    """A condition trace(u, ∂u/∂n, c) = g, with n outward and c a coefficient.

    `normal` solves it for ∂u/∂n, as a function of u, g and c. A config writes { name = g }, or with
    a coefficient { name = c, value = g }.
    """

    name: str
    trace: Callable[[Expr, Expr, Expr], Expr]
    normal: Callable[[Expr, Expr, Expr], Expr] | None
    has_coefficient: bool = False

    def __post_init__(self) -> None:
        if self.normal is None and self.name not in ("dirichlet", "none"):
            raise ValueError(f"{self.name} needs `normal`: only u = g is imposed on the values")

    @property
    def usage(self) -> str:
        return f"{{ {self.name} = {'c, value = g' if self.has_coefficient else 'g'} }}"


DIRICHLET = EndKind("dirichlet", lambda u, normal, c: u, None)
NEUMANN = EndKind("neumann", lambda u, normal, c: normal, lambda u, g, c: g)
ROBIN = EndKind(
    "robin", lambda u, normal, c: normal + c * u, lambda u, g, c: g - c * u, has_coefficient=True
)
# The equation itself holds on the side, with one-sided differences.
NONE = EndKind("none", lambda u, normal, c: ZERO, None)
END_KINDS = {kind.name: kind for kind in (DIRICHLET, NEUMANN, ROBIN, NONE)}


@dataclass(frozen=True)
class End:
    """The condition on one unknown at one side. Its data g is kept with the other data.

    `named` is the kind, if one was named. With `inflow`, a formula along the side, values are given
    only where that is positive. `is_default` marks an end on which the config says nothing.
    """

    named: str = ""
    coefficient: Formula | None = None
    inflow: Formula | None = None
    is_default: bool = False

    @property
    def kind_name(self) -> str:
        return self.named or DIRICHLET.name

    @property
    def has_condition(self) -> bool:
        return self.kind_name != NONE.name

    @property
    def is_open(self) -> bool:
        """Whether some of its nodes have no condition."""
        return not self.has_condition or self.inflow is not None

    @property
    def is_natural(self) -> bool:
        """Whether it gives ∂u/∂n."""
        return END_KINDS[self.kind_name].normal is not None

    @property
    def is_essential(self) -> bool:
        """Whether it gives the values themselves, which then are no unknowns."""
        return self.kind_name == DIRICHLET.name

    def trace(self, u: Expr, normal: Expr) -> Expr:
        return END_KINDS[self.kind_name].trace(u, normal, self._c)

    def normal(self, u: Expr, g: Expr) -> Expr:
        solved = END_KINDS[self.kind_name].normal
        assert solved is not None
        return solved(u, g, self._c)

    @property
    def _c(self) -> Expr:
        return self.coefficient.expr if self.coefficient else ZERO
