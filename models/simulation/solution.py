"""What every solved run can tell, whether it came from a formula or from a DAE."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from sorbeq.models.case import Case, Run, places_of
from sorbeq.models.core import Array
from sorbeq.models.discretisation import MeshSpec
from sorbeq.models.numerics.nlp import ResidualBlock


class Solution(ABC):
    """It tells of one solute, and its `parts` of each in the same water.

    Bottles are read at their one contact time, and give a value for each bottle.
    """

    @property
    def case(self) -> Case:
        return self.run

    @property
    def parts(self) -> Sequence["Solution"]:
        return (self,)

    @property
    @abstractmethod
    def run(self) -> Run: ...

    @property
    @abstractmethod
    def mesh_spec(self) -> MeshSpec: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """Its unknowns in the collocation NLP."""

    @property
    @abstractmethod
    def mass_balance_error(self) -> float:
        """The most solute unaccounted for at any time, as a share of all that was supplied."""

    @property
    @abstractmethod
    def knots(self) -> Array:
        """Times between which the curve is simple."""

    @abstractmethod
    def concentration(self, times: Array) -> Array:
        """In the vessel or at the outlet, kg/m3."""

    @abstractmethod
    def loading(self, times: Array) -> Array:
        """The mean over all the carbon, kg/kg."""

    @abstractmethod
    def curve_block(self, times: Array, free: Sequence[str]) -> ResidualBlock:
        """The concentration at `times` as a function of the parameters `free`."""

    def sensitivities(self, times: Array, free: Sequence[str]) -> Array:
        """Of the concentration at `times`, in the parameters `free`."""
        return self.curve_block(times, free).slopes

    @abstractmethod
    def regression(self, free: Sequence[str]) -> tuple[ResidualBlock, Array]:
        """What the model says of all the solutes' data that a fit uses, and those data."""

    def _places(self, free: Sequence[str]) -> tuple[int, ...]:
        places = places_of(self.case) if free else {}
        return tuple(places[name] for name in free)
