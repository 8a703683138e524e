"""The power-flow models that a grid can be solved under."""

from enum import StrEnum


class Formulation(StrEnum):
    """docs/models.md gives the equations of each."""

    DC = "dc"
    DC_PGLIB = "dc-pglib"
    SOC = "soc"
    AC = "ac"

    @property
    def has_voltages(self) -> bool:
        """Whether voltage magnitudes, reactive power and losses are modelled."""
        return self in (Formulation.SOC, Formulation.AC)
