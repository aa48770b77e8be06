"""A reliability block diagram: series, parallel and k-out-of-n blocks, nested at will."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Discriminator, Field, Tag, model_validator

from riskplan.model.case.spec import Count, Spec
from riskplan.model.structure.diagram import Diagram, Verdict, require_few_states
from riskplan.model.structure.kinds import Structure, require_same_members

Item = Annotated[
    Annotated[str, Tag("<member>")] | Annotated["Block", Tag("<block>")],
    Discriminator(lambda value: "<block>" if isinstance(value, dict | list | Block) else "<member>"),
]
Items = Annotated[tuple[Item, ...], Field(min_length=1)]


class Block(Spec):
    """Stands while all of `series`, any of `parallel`, or `k` `of` a list do. A member may appear often."""

    series: Items | None = None
    parallel: Items | None = None
    k: Count | None = None
    of: Items | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.series, self.parallel, self.of].count(None) != 2 or (self.k is None) != (self.of is None):
            raise ValueError("a block needs exactly one of series, parallel, and k with of")
        if self.needed > len(self.items):
            raise ValueError(f"k is {self.k}, but the block has only {len(self.items)} items")
        names = [item.casefold() for item in self.items if isinstance(item, str)]
        if self.of and len(set(names)) < len(names):
            raise ValueError("a member would count twice towards k; list it once")
        return self

    @property
    def items(self) -> tuple["str | Block", ...]:
        return self.series or self.parallel or self.of or ()

    @property
    def needed(self) -> int:
        return len(self.series) if self.series else self.k or 1

    def mentions(self) -> Iterator[str]:
        for item in self.items:
            yield from [item] if isinstance(item, str) else item.mentions()


class Blocks(Block, Structure):
    def _members(self) -> dict[str, int]:
        """In order of first mention, which keeps the members of a block together and the diagram small."""
        return {name: number for number, name in enumerate(dict.fromkeys(map(str.casefold, self.mentions())))}

    def order(self, members: Sequence[str]) -> Sequence[str]:
        require_same_members(members, list(self.mentions()), "add one, or take it out of the blocks")
        return list(self._members())

    def diagram(self, members: int) -> Diagram:
        numbers = self._members()
        mentions = Counter(map(str.casefold, self.mentions()))

        def gate(block: Block) -> _Gate:
            # Items that share no member leave a state for each count of those that stand and those lost.
            if all(mentions[name.casefold()] == 1 for name in block.mentions()):
                require_few_states(block.needed * (len(block.items) - block.needed + 1) - 1)
            inputs = [
                numbers[item.casefold()] if isinstance(item, str) else gate(item) for item in block.items
            ]
            return _Gate.of(block.needed, inputs)

        return Diagram.from_states(len(numbers), gate(self), _Gate.given)


class _Gate(NamedTuple):
    """What is still undecided of a block: it stands if `needed` more of its inputs do."""

    needed: int
    inputs: tuple["int | _Gate", ...]
    first_member: int

    @classmethod
    def of(cls, needed: int, inputs: Sequence["int | _Gate"]) -> "_Gate":
        first = min(each if isinstance(each, int) else each.first_member for each in inputs)
        return cls(needed, tuple(inputs), first)

    def given(self, member: int, lost: bool) -> "_Gate | Verdict":
        """Members are decided in increasing order."""
        if self.first_member > member:
            return self
        verdict = Verdict.DOWN if lost else Verdict.UP
        inputs = [
            each.given(member, lost) if isinstance(each, _Gate) else verdict if each == member else each
            for each in self.inputs
        ]
        needed = self.needed - inputs.count(Verdict.UP)
        undecided = [each for each in inputs if not isinstance(each, Verdict)]
        if needed <= 0:
            return Verdict.UP
        return Verdict.DOWN if needed > len(undecided) else self.of(needed, undecided)
