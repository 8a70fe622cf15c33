"""Contrasts adjusted for covariates. It is arithmetic on the covariance of the arms' own lines."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np

from .arithmetic import Formula, finished
from .covariance import correlation_of
from .frames import Array, offer, shown
from .outputs import COVARIATE, Outputs
from .question import CONTRASTS
from .rows import Rows
from .table import Table

_CHANCE = 1e-4  # of a warning that some covariate differs between arms, if none does
_REDUNDANT = 1e-9  # the share of a covariate's variance that the others do not explain


def covariates_for(outputs: Outputs, names: Sequence[str]) -> Iterator[list[int]]:
    """Yields the places of each output's among these names, which end with the covariates."""
    wanted, known = outputs.question.covariates, [n for n in names if not n.startswith(COVARIATE)]
    for name in wanted.keys() - {None, *known}:
        hint = offer(name, known, "outputs")
        raise ValueError(f"covariates: there is no output {shown(name)}; {hint}")
    for name in known:
        texts = wanted.get(name, wanted.get(None, ()))
        yield [*{names.index(o.name): None for text in texts for o in outputs.covariates[text]}]


def slopes_of(products: Array) -> Array:
    """Returns those of the first variable on the others, given their products."""
    sizes = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), np.inf))[1:]
    inverse = np.linalg.pinv(products[1:, 1:] / np.outer(sizes, sizes), _REDUNDANT, hermitian=True)
    return np.asarray(inverse @ (products[1:, 0] / sizes) / sizes)


def covariance_among(lines: Table) -> Array:
    errors = np.nan_to_num(lines["stderr"])
    return np.asarray(lines._correlation * np.outer(errors, errors))


@np.errstate(all="ignore")
def adjusted(table: Table, arms: Table, rows: Rows) -> Table:
    """`arms` has the outputs' lines, and then the covariates'."""
    cells, rule = rows.cells, CONTRASTS[rows.question.contrast]
    places = np.arange(len(arms["plugin"])).reshape(-1, cells.groups, len(cells.arms))
    names = [arms["output"][line] for line in places[:, 0, 0]]
    values, covariance = np.asarray(arms["plugin"]), covariance_among(arms)
    is_known, units = np.isfinite(values + arms["stderr"]), rows.units[:, :-1]
    # Each arm's adjusted statistic is linear in the lines.
    moved, inflation = np.eye(len(values)), np.ones(places.shape[:2])
    # A quantile of tied data moves in jumps, which no covariate follows, so it is left alone.
    is_flat = table._curves.are_rough & (np.diff(table._curves.limits) == 0).any(axis=1)
    is_tied = is_flat.reshape(-1, cells.groups, len(cells.compared)).any(axis=2)
    for output, chosen in enumerate(covariates_for(rows.outputs, names)):
        for group in np.flatnonzero(~is_tied[output]):
            present = np.flatnonzero(is_known[places[output, group]])
            usable = [k for k in chosen if is_known[places[k, group, present]].all()]
            if usable and len(present) > 1:
                lines, sizes = places[[output, *usable], group][:, present], units[group, present]
                centring = np.eye(len(present)) - sizes / sizes.sum()
                weights = centring.T @ centring if rows.arms_share_units else np.diag(sizes**2.0)
                among = covariance[lines[:, None, :, None], lines[None, :, None, :]]
                slopes = slopes_of(np.einsum("ijab,ab->ij", among, weights))
                moved[lines[0][:, None], lines[1:, None]] -= slopes[:, None, None] * centring
                fitted = np.linalg.matrix_rank(arms._correlation[np.ix_(*[lines[1:, 0]] * 2)], 1e-9)
                inflation[output, group] = _inflation(sizes.sum() - len(present), fitted)
    count = len(table["plugin"]) // cells.groups // len(cells.compared)
    arm, base = np.broadcast_arrays(
        places[:count, :, cells.compared], places[:count, :, [cells.baseline]]
    )
    arm, base = arm.ravel(), base.ravel()

    formula = Formula("contrast", rule.formula.format("a", "b"), ["a", "b"], "names")
    sides = np.array([{"a": arm, "b": base}[name] for name in formula.names])

    def contrasts(linear: Array) -> tuple[Array, Array]:
        """Returns their values, and their covariance."""
        value, slopes = formula((linear @ np.nan_to_num(values))[sides])
        by_line = np.nan_to_num(np.einsum("sl,slk->lk", slopes, linear[sides]), posinf=0, neginf=0)
        return value, by_line @ covariance @ by_line.T

    (before, unadjusted), (after, products) = contrasts(np.eye(len(values))), contrasts(moved)
    is_moved = (unadjusted.diagonal() > 0) & np.isfinite(after - before)
    # A ratio that cannot be negative stays so.
    least = np.full(len(before), {"ratio": 0.0, "lift": -1.0}.get(rows.question.contrast, -np.inf))
    least[~(table._curves.limits >= least[:, None]).all(axis=1)] = -np.inf
    is_moved &= table["plugin"] + after - before > least
    left = np.maximum(products.diagonal(), 0) / unadjusted.diagonal()
    ratio = np.sqrt(np.where(is_moved, left * inflation[:count].repeat(len(cells.compared)), 1))
    plugin = table["plugin"] + np.where(is_moved, after - before, 0)
    # The limits keep their shape, in proportion to the standard error.
    steps = table._curves.limits - table["plugin"][:, None]
    limits = np.where(
        is_moved[:, None], plugin[:, None] + steps * ratio[:, None], table._curves.limits
    )
    limits, errors = np.maximum(limits, least[:, None]), table["stderr"] * ratio
    columns = {name: table[name] for name in (*table._labels, "n")}
    columns |= {"plugin": plugin, "estimate": np.maximum(plugin - table["bias"] * ratio**2, least)}
    columns |= {"null": table._nulls, "omitted": table["omitted"]}
    table._simultaneous = rows.question.simultaneous
    correlation = np.where(np.eye(len(errors), dtype=bool), 1.0, correlation_of(products))
    curves = table._curves._replace(limits=limits)
    result = finished(table, columns, curves, correlation * np.outer(errors, errors))
    result.warnings = [*table.warnings, *_doubts(arms, covariance, places[count:], rows)]
    result._curves = curves if rows.question.covariance else None
    return result


def _inflation(freedom: float, slopes: int) -> float:
    """The residuals are too small by one factor, and the slopes' own error adds another."""
    return float((freedom / max(freedom - slopes, 1)) ** 2)


def _doubts(arms: Table, covariance: Array, places: Array, rows: Rows) -> Iterator[str]:
    cells, values = rows.cells, np.asarray(arms["plugin"])
    arm, base = places[..., cells.compared], places[..., [cells.baseline]]
    variance = covariance[arm, arm] + covariance[base, base] - 2 * covariance[arm, base]
    gaps = np.abs(values[arm] - values[base])
    scores = np.where(gaps > 1e-12 * np.abs(values[base]), gaps / np.sqrt(np.abs(variance)), 0)
    # Student's quantile, by its first correction, since an arm may have few units.
    z, least = -NormalDist().inv_cdf(_CHANCE / 2 / arm.size), rows.units[:, :-1].min(axis=1)
    most = z * (1 + (z * z + 1) / 2 / np.maximum(least - 1, 1))
    for lines, of_covariate in zip(places, scores, strict=True):
        name = shown(arms["output"][lines[0, 0]].removeprefix(COVARIATE))
        if (of_covariate > most[:, None]).any():
            yield (
                f"the covariate {name} differs between the arms by {of_covariate.max():.1f} "
                "standard errors; if the treatment could move it, the adjustment is biased"
            )
        if (np.isnan(values[lines]) & (arms["n"][lines] > 1)).any():
            yield f"the covariate {name} is undefined in some arm, and adjusts nothing there"
