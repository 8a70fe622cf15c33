"""A query to run elsewhere, and the table from the files that its rows were saved in.

Each row has a label, with the identity of what was summed and the columns that the query was given.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, urlencode

import numpy as np

from ..tables.frames import Array, offer, shown
from ..tables.question import OPTIONS, Question, covariates_by_output, listed
from ..tables.written import Written
from .engines import Engine
from .finish import QueryRows, Result
from .moments import is_sound
from .plan import Plan, aliases_of, is_ours
from .query import Query
from .source import Columns, Source

if TYPE_CHECKING:
    from ..data.table import Options

_VERSION = "1"
_AGAIN = "print the query again with `momentc sql`"


def _plan(written: Written, question: Question) -> Plan:
    """Arms read one column, which by default has the first sample's name."""
    firsts = written.declared[0] if written.declared and question.compare is not None else []
    return Plan(written, written.asked(question), Columns([variable.name for variable in firsts]))


def printed(written: Written, question: Question, engine: Engine, source: Source) -> str:
    plan = _plan(written, question)
    excess = f"which is too many for {engine.name}; divide the outputs among several specs"
    if plan.width(plan.blocks) > engine.most_columns:
        raise ValueError(f"the query would have over {engine.most_columns} columns, {excess}")
    fields: dict[str, Any] = {"sums": _VERSION, "spec": plan.identity, "by": question.by}
    fields |= {k: v for k in OPTIONS if (v := getattr(question, k)) != getattr(Question(), k)}
    fields |= {f"role.{role}": names for role, names in question.roles.items()}
    fields |= {f"param.{name}": value for name, value in question.params.items()}
    fields |= {"covariates": question.covariates[None]} if question.covariates else {}
    for name, own in question.columns.items():
        fields[f"{'set' if isinstance(own, list) else 'column'}.{name}"] = own
    text = Query(plan, plan.blocks, engine, source, label=urlencode(fields, doseq=True)).text()
    if len(text.encode()) > engine.most_bytes:
        raise ValueError(f"the query would have over {engine.most_bytes} bytes, {excess}")
    return text


def _question(label: dict[str, list[str]]) -> Question:
    def prefixed(prefix: str) -> Iterator[tuple[str, Any]]:
        return ((k.removeprefix(prefix), v) for k, v in label.items() if k.startswith(prefix))

    kinds: dict[str, Any] = {"level": float, "null": float, "simultaneous": bool, "order": int}
    return Question(
        columns={**{k: v[0] for k, v in prefixed("column.")}, **dict(prefixed("set."))},
        params={name: float(value) for name, (value,) in prefixed("param.")},
        by=label.get("by", []),
        covariates=covariates_by_output(label.get("covariates")),
        roles=dict(prefixed("role.")),
        **{name: kinds.get(name, str)(label[name][0]) for name in OPTIONS if name in label},
    )


def _asked(summed: Question, given: dict[str, Any]) -> Question:
    """The query's question, with what is given now. Keys that are not asked for are pooled."""
    for role, names in given.pop("roles", {}).items():
        if listed(names) != listed(summed.roles.get(role)):
            raise ValueError(f"these sums were not taken with that --{role}; {_AGAIN}")
    for name in ("columns", "params"):
        given[name] = {**getattr(summed, name), **given.get(name, {})}
    for key in (*given.get("by", ()), *listed(given.get("compare"))):
        if key not in summed.keys:
            found = offer(key, summed.keys, "keys")
            raise ValueError(f"these sums were not taken by {shown(key)}; {found}")
    if (
        summed.compare in given.get("by", ())
        or given.get("compare", summed.compare) != summed.compare
    ):
        given = {"compare": None, "baseline": None, "contrast": "difference", **given}
    compare = given.get("compare", summed.compare)
    return replace(summed, **{"by": [key for key in summed.keys if key != compare], **given})


def read_sums(
    paths: Sequence[str], options: "Options", written: Written, given: dict[str, Any]
) -> QueryRows:
    """`given` has the fields of a question that flags have set."""
    from ..data.sums import SumsFile

    files = [SumsFile(path, options) for path in paths]
    labels = [
        (file, parse_qs(text, keep_blank_values=True)) for file in files for text in file.labels()
    ]
    if not labels:
        raise ValueError("there are no rows of data")
    for file, label in labels:
        if label.get("sums") != [_VERSION]:
            raise file.error(f"its column momentc is not as this release writes it; {_AGAIN}")
        if _layout(label) != _layout(labels[0][1]):
            raise file.error(f"these sums are of another query than the first in {files[0].name}")
    summed = _question(labels[0][1])
    question = _asked(summed, given)
    known = {"x", *written.variables, *written.parameters(Question())}
    other = files[0].error("these are the sums of another spec, or other columns or parameters")
    if {*summed.columns, *summed.params} - known:
        raise other
    plan = _plan(written, question)
    if [plan.identity] != labels[0][1].get("spec"):
        raise other
    files = [file for file in files if file.length]
    aliases = aliases_of(summed)
    keys = {
        name: _typed([k for f in files for k in f.keys(aliases[name], [*aliases].index(name) + 1)])
        for name in plan.keys
    }
    for name in plan.required():
        for file in (file for file in files if name not in file):
            raise file.error(f"it lacks the column {name}, which this needs; {_AGAIN}")
    names = [name for name in files[0].names if name not in ("momentc", *aliases.values())]
    names = [name for name in names if is_ours(name) and all(name in file for file in files)]
    totals = {name: np.concatenate([file.numbers(name) for file in files]) for name in names}
    _check_gaps(plan, totals)
    doubts = [*_doubts_of_digits(totals), *_doubts_of_rows(totals)]
    rows = QueryRows(plan, Result(keys, totals))
    rows.doubts += doubts
    return rows


def _layout(label: dict[str, list[str]]) -> object:
    question = _question(label)
    return label.get("spec"), question.keys, question.roles


def _check_gaps(plan: Plan, totals: dict[str, Array]) -> None:
    """The query gives NULL only where it has summed nothing."""
    needed: dict[str, Any] = dict.fromkeys(("row_count", "momentc_rows"), np.s_[:])
    for block in plan.blocks:
        needed |= dict.fromkeys((f"{block.name}_rows", f"{block.name}_omitted"), np.s_[:])
        needed[f"{block.name}_fault"] = totals[f"{block.name}_rows"] > 0
        needed |= dict.fromkeys(map(block.of_sum, block.sums), is_sound(block, totals))
    for name in (name for name, rows in needed.items() if np.isnan(totals[name][rows]).any()):
        raise ValueError(f"the column {name} has a gap: these sums are damaged")


def _doubts_of_rows(totals: dict[str, Array]) -> Iterator[str]:
    """Many tools save only the first rows of a result."""
    for size, count in zip(*np.unique(totals["momentc_rows"], return_counts=True), strict=True):
        if count % size:
            yield f"a query gave {size:.0f} rows, and only {count % size:.0f} of them are here"


def _doubts_of_digits(totals: dict[str, Array]) -> Iterator[str]:
    error = np.abs(3 * totals["momentc_third"] - 1).max()
    text = f"the sums were saved with about {-np.log10(error + 1e-17):.0f} digits"
    if not error < 1e-7:
        raise ValueError(f"{text}, which is too few; export them with 15 or more, or as Parquet")
    if error > 1e-11:
        yield f"{text}, and the results have fewer; export 15 or more"


def _typed(texts: list[str | None]) -> list[Any]:
    """Keys that are all written as numbers are written become such."""
    distinct = {*texts} - {None}
    for kind in (int, float):
        try:
            numbers = {text: kind(str(text)) for text in distinct}
        except ValueError:
            continue
        if all(str(k).lower() in (str(v), str(v).removesuffix(".0")) for k, v in numbers.items()):
            return [numbers.get(text) for text in texts]
    return texts
