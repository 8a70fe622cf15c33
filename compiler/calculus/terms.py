"""The costly formulas of one functional. Each is derived when it is first read, and only then."""

from functools import cached_property

from ..graph.functional import Functional
from ..graph.node import Node
from ..graph.parts import has_designs, wanted
from ..graph.routine import BRACKETS, MOMENTS, PARAMETERS, Routine, member
from . import confidence, contraction, rowwise
from .confidence import Stage
from .contraction import Contracted
from .coordinates import Coordinates
from .corrections import Correction, contracted_corrections, corrections
from .difference import reweighted
from .doubts import rests_on_rounding
from .engine import Engine
from .notation import Point
from .plugin import plugin_of
from .scaling import in_units
from .standardised import Standardised
from .ways import BY_MOMENTS, BY_UNITS, is_narrow


class Terms:
    def __init__(self, functional: Functional) -> None:
        self.functional = functional
        self.samples = range(len(functional.samples))
        self.root = in_units(functional.output.root)
        self.coordinates = Coordinates(self.root, len(self.samples))
        self.is_wide = not is_narrow(functional, self.root, self.coordinates)
        self.by_moments, self.by_units = ByMoments(self), ByUnits(self)

    @cached_property
    def plugin(self) -> Routine:
        return plugin_of(self.functional, self.root)

    @cached_property
    def is_rounding(self) -> Node:
        return rests_on_rounding(self.functional)

    @cached_property
    def influence(self) -> list[Routine]:
        def derivative(sample: int) -> Node:
            if self.is_wide:
                return contraction.influence_by_gradient(self.root, sample)
            return Engine(self.root, scaled=True).derivative((Point(0, sample),))

        functional = self.functional
        return [rowwise.influence(functional, derivative(s), self.plugin, s) for s in self.samples]

    @cached_property
    def leave_out(self) -> list[Routine]:
        return [rowwise.leave_out(self.functional, self.root, s) for s in self.samples]


class ByMoments:
    way = BY_MOMENTS

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    @cached_property
    def brackets(self) -> Standardised:
        return Standardised(self.terms.functional, self.terms.root)

    @cached_property
    def corrections(self) -> list[Correction]:
        return corrections(self.terms.functional, self.terms.root, lambda: self.brackets.stderr)

    @cached_property
    def first_order(self) -> Stage:
        return confidence.first_order(self.brackets)

    @cached_property
    def stages(self) -> list[Stage]:
        self.brackets.engine.linear.prepare(3)
        return confidence.stages_of(self.brackets, self.first_order)

    @cached_property
    def abc_limit(self) -> Routine:
        root, tilt = self.terms.root, self.brackets.tilt
        return confidence.abc_limit(
            self.terms.functional.output,
            self.way,
            lambda step: reweighted(root, lambda monomial: step * tilt(monomial)),
        )


class ByUnits:
    way = BY_UNITS

    def __init__(self, terms: Terms) -> None:
        self.terms = terms

    @cached_property
    def brackets(self) -> Contracted:
        functional = self.terms.functional
        return Contracted(functional, has_designs=has_designs(wanted(functional.only)))

    @cached_property
    def corrections(self) -> list[Correction]:
        return contracted_corrections(self.brackets)

    @cached_property
    def first_order(self) -> Stage:
        return confidence.first_order(self.brackets)

    @cached_property
    def stages(self) -> list[Stage]:
        return confidence.stages_of(self.brackets, self.first_order)

    @cached_property
    def change_along(self) -> Routine:
        return contraction.change_along(self.terms.root, self.terms.coordinates)

    @cached_property
    def abc_limit(self) -> Routine:
        tilt = member(BRACKETS, "tilt")
        return confidence.abc_limit(
            self.terms.functional.output,
            self.way,
            lambda step: self.change_along(MOMENTS, PARAMETERS, tilt, step),
        )
