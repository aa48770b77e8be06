"""What ties the parts of a system together."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from riskplan.model.case.additions import Grown
from riskplan.model.case.spec import Probability, Whole

Edges = Annotated[tuple[Annotated[float, Field(ge=-8, le=8)], ...], Field(min_length=1, max_length=199)]


class Factors(Grown):
    """One common factor for each variable named, giving it that correlation between parts.

    Without `states` or `edges`, the factors' states are chosen when the problem is built.
    """

    added_keys = ("edges",)

    correlation: dict[str, Probability] = Field(default_factory=dict)
    states: Annotated[Whole, Field(ge=2, le=200)] | None = None
    spacing: Literal["gauss", "equal"] = "gauss"
    after_repair: Literal["keep", "cut"] = "keep"
    edges: dict[str, Edges] | None = None  # Where each factor, a standard normal, is cut into intervals.

    @model_validator(mode="after")
    def _check_edges(self) -> Self:
        if self.edges is None:
            return self
        if self.states is not None:
            raise ValueError("give states or edges, not both; set the other to null")
        for name, correlation in self.correlation.items():
            if correlation > 0 and name not in self.edges:
                raise ValueError(f"edges needs a list for '{name}' too; add one, or set edges to null")
        if any(high - low < 0.1 for edges in self.edges.values() for low, high in pairwise(edges)):
            raise ValueError("each of the edges must lie at least 0.1 above the one before")
        return self
