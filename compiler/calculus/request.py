"""The middle layer's entry: the routines that a request reaches, as far as it can be afforded."""

from dataclasses import replace
from functools import cache

from ..errors import SpecError
from ..graph.formulas import Contraction, Formulas, Rules
from ..graph.functional import Functional
from ..graph.moment_layout import Layout
from ..graph.parts import (
    PARTS,
    has_designs,
    has_jackknife_t,
    is_least,
    needs_formula,
    required,
    results_in,
    wanted,
)
from ..graph.routine import Routine
from . import blocks, confidence, contraction, designs, jackknife_t, rowwise
from .account import Account
from .checks import row_rules
from .leverage import regressors_of
from .merging import merging_rules
from .plugin import hints_of, rows_for_plugin
from .results import Results, goes_back_to_rows, needs_units
from .series import series_of
from .student import student_quantile
from .tangent import Tangent
from .terms import Terms
from .ways import may_afford_order_3

_MULTIPLIED_OUT = "it must be multiplied out into moments, and the functional is too wide for that"


@cache
def rules_of_moments() -> Rules:
    summands = contraction.summands(has_slopes=False)
    routines = [student_quantile(), *row_rules(), *merging_rules(), *summands]
    routines += [designs.stratum_factors(), *blocks.block_rules()]
    return Rules(routines, designs.DOUBTS, blocks.PIECES, blocks.SLICES, summands=summands)


def derive_formulas(functional: Functional, origin: str) -> Formulas:
    account, left_out = _affordable_order(functional, origin)
    terms, functional = account.terms, account.terms.functional
    for part in required(functional.only):
        # Without states, a wide functional's groups keep their brackets.
        is_spared = part == "State" and terms.is_wide and part not in functional.only
        if not is_spared and (reason := account.refusal(part)):
            raise _too_large(functional, origin, part, reason)
    refusals = {part: account.refusal(part) for part in wanted(functional.only)}
    parts = tuple(part for part, reason in refusals.items() if not reason)
    if any(PARTS[part].is_holder for part in parts) and not results_in(parts):
        raise _too_large(functional, origin, "estimate", refusals["estimate"])
    if "State" in parts:  # it holds the moments of every result, so that any module can open it
        for part in results_in():
            account.refusal(part)
    return _formulas(account, parts, left_out | {p: why for p, why in refusals.items() if why})


def _affordable_order(functional: Functional, origin: str) -> tuple[Account, dict[str, str]]:
    """Contraction stops at order 2. A wide functional falls back to that from the default."""
    account = Account(terms := Terms(functional))
    if not terms.is_wide or functional.order < 3:
        return account, {}
    is_worth_trying = functional.order > 3 or not functional.has_sets_or_fits
    if is_worth_trying and may_afford_order_3(functional, terms.root, terms.coordinates):
        if functional.order > 3 or not account.refusal("estimate"):
            return account, {}
    elif functional.order > 3:
        raise _too_large(functional, origin, "estimate", _MULTIPLIED_OUT)
    return Account(Terms(replace(functional, order=2))), {"order 3": _MULTIPLIED_OUT}


def _formulas(account: Account, parts: tuple[str, ...], left_out: dict[str, str]) -> Formulas:
    terms, functional = account.terms, account.terms.functional
    routines = [terms.plugin, *row_rules(), *merging_rules()]
    row_routines = _row_routines(terms, parts)
    ways = [] if terms.is_wide else [Results(terms, terms.by_moments, parts)]
    summands = contraction.summands(has_slopes=bool(functional.output.slopes))
    if_collinear = goes_back_to_rows(terms, parts)
    if needs_units(terms, parts):
        ways.append(Results(terms, terms.by_units, parts))
        regressors = regressors_of(functional.output)
        routines += [series_of(terms.root, terms.coordinates, regressors), *summands]
        row_routines["monomials"] = [
            contraction.monomials_at_row(functional, terms.coordinates, s) for s in terms.samples
        ]
    degrees = account.degrees_by_part(parts)
    if has_designs(parts):
        degrees["units"] = account.degrees()
        routines += [designs.diagnosis(terms.by_units.brackets), designs.stratum_factors()]
        routines += blocks.block_rules()
        if "jackknife" in parts:
            routines += [terms.by_units.change_along]
    if if_collinear:
        account.refusal("stderr")
        degrees["collinearity"] = account.degrees("first_order")[1:]
        routines.append(confidence.loses_digits(terms.by_moments.brackets))
    routines[1:1] = (rule for way in ways for rule in way.rules())
    if needs_units(terms, parts) or has_jackknife_t(parts):
        routines.insert(0, student_quantile())
    if "jackknife" in parts:
        routines.append(rowwise.jackknife_of(functional, terms.plugin, terms.is_rounding))
    if has_jackknife_t(parts):
        routines += [
            jackknife_t.spread_of_rows(terms),
            jackknife_t.jackknife_limits(ways[0].intervals),
        ]
        if has_designs(parts):
            routines.append(jackknife_t.spread_of_units(terms))
    tangent = Tangent(terms) if functional.is_form and "stderr" in parts else None
    if tangent:
        routines.append(tangent.routine())
        degrees["tangent"] = account.degrees()
    tiers = [degree for by_order in degrees.values() for degree in by_order if not is_least(parts)]
    layout, contracted = Layout(functional, account.monomials(), tiers), None
    if needs_units(terms, parts):
        contracted = Contraction(
            starts=terms.coordinates.starts,
            moments=[
                [layout.index[layout.exponents_of(monomial)] for monomial in each]
                for each in terms.coordinates.monomials
            ],
            summands=summands,
            is_sole_way=terms.is_wide,
            if_collinear=if_collinear,
            doubts=designs.DOUBTS,
            pieces=blocks.PIECES,
            slices=blocks.SLICES,
        )
    has_estimate = needs_formula(results_in(parts), "corrections")
    return Formulas(
        functional=functional,
        rules=rules_of_moments(),
        parts=parts,
        unaffordable=left_out,
        hints=hints_of(functional),
        routines=routines,
        row_routines=row_routines,
        contraction=contracted,
        layout=layout,
        degrees=degrees,
        rows_needed=tuple(
            ways[0].estimator.rows if has_estimate else [rows_for_plugin(functional)]
        ),
        tangent_terms=tangent.positions() if tangent else (),
    )


def _row_routines(terms: Terms, parts: tuple[str, ...]) -> dict[str, list[Routine]]:
    functional, found = terms.functional, {}
    if any(f.text not in functional.samples[f.sample] for f in functional.features):
        found["derived_features"] = [rowwise.derived_features(functional, s) for s in terms.samples]
    if needs_formula(parts, "influence"):
        found["influence"] = terms.influence
    if needs_formula(parts, "leave_out"):
        found["leave_out"] = terms.leave_out
    return found


def _too_large(functional: Functional, origin: str, part: str, reason: str) -> SpecError:
    remedy = "lower the number of variables, or the number and order of the moments"
    if functional.order and part in ("estimate", "jackknife"):
        reason = f"order: the estimate of order {functional.order} cannot be had: {reason}"
        return SpecError(f"{origin}: {reason}; lower the order, or {remedy.removeprefix('lower ')}")
    if part == "estimate":
        return SpecError(f"{origin}: functional: the estimate cannot be had: {reason}; {remedy}")
    return SpecError(f"{origin}: only: {part} cannot be had: {reason}; leave it out, or {remedy}")
