"""A scheme with the choices that go with it."""

from dataclasses import dataclass
from typing import Literal

from fracl1.schemes.scheme import Scheme

Start = Literal["l1", "hold", "exact", "corrected"]
STARTS: tuple[Start, ...] = ("l1", "hold", "exact", "corrected")
# The treatments of nonlinear terms, with the highest order in time that each allows.
NONLINEAR = {"newton": None, "lagged": 1, "extrapolated": 2, "linearized": 2}


@dataclass(frozen=True)
class Method:
    """The fields are the config's keys. `start` None is the scheme's own first step."""

    scheme: Scheme
    start: Start | None = None
    start_steps: int = 1
    taylor: int | None = None
    taylor_operator: str = "exact"
    expansion: int | None = None
    space: str = "central"
    split: str = "none"
    nonlinear: str = "newton"
    corrections: int = 1
    stages: int = 3

    @property
    def given_steps(self) -> int:
        """How many first values come from the start and not from the scheme."""
        return 0 if self.start in (None, "corrected") else self.start_steps
