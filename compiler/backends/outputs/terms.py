"""Which terms of the outputs' influence functions are the same, and so are summed once."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...graph.outputs import Outputs

if TYPE_CHECKING:
    from .context import FormFacts


class Block(NamedTuple):
    """As `_TermBlock` in the runtime. Saved states depend on the order of its terms."""

    start: int
    terms: tuple[tuple[int, ...], ...]
    members: tuple[tuple[int, int, tuple[int, ...], tuple[int, ...]], ...]


def blocks_of(outputs: Outputs, forms: Sequence["FormFacts"]) -> list[list[Block]]:
    """By sample. Outputs with the same columns and features leave out the same rows."""
    found: list[list[Block]] = []
    for sample in range(len(outputs.samples)):
        alike: dict[object, list[tuple[int, int, list[str]]]] = {}
        for k, output in enumerate(outputs.outputs):
            for s in (s for s, own in enumerate(output.samples) if own == sample):
                features = [*map(output.in_places, forms[output.form].features[s])]
                key = frozenset(output.columns(s)), frozenset(features)
                alike.setdefault(key, []).append((k, s, features))
        found.append([])
        for members in alike.values():
            places = [tuple(map(members[0][2].index, features)) for _, _, features in members]
            each = [
                [tuple(sorted(own[f] for f in t)) for t in forms[outputs.outputs[k].form].terms[s]]
                for (k, s, _), own in zip(members, places, strict=True)
            ]
            terms = sorted({term for own in each for term in own}, key=lambda t: (len(t), t))
            listed = tuple(
                (k, s, features, tuple(map(terms.index, own)))
                for (k, s, _), features, own in zip(members, places, each, strict=True)
            )
            found[-1].append(Block(sum(len(b.terms) for b in found[-1]), tuple(terms), listed))
    return found
