"""The values of the records in `runtime/shared/records.py`, for one spec."""

import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..graph.equations import STATUSES
from ..graph.outputs import Binding
from ..graph.parts import PARTS, has_designs
from ..runtime.shared import records
from . import tuning
from .bundler.folding import RECORDS
from .filling import EVERY_STATUS, Context
from .literals import Call, Code
from .python_routines import fields_of

Fields = dict[str, Any]
_STATUS_NAMES = {status.code: status.name for status in EVERY_STATUS}
_MOST_QUOTED = 200  # characters of the features that a message names


class Record(NamedTuple):
    maker: str  # the function that returns it
    kind: str  # its class
    fields: Fields

    def printed(self, is_read: Collection[str] | None) -> Call:
        """Without the fields that have their defaults, or that the file does not read."""
        variable = RECORDS[self.kind]
        optional = getattr(records, self.kind)._field_defaults
        fields = {
            field: value
            for field, value in self.fields.items()
            if (value or field not in optional)
            and (is_read is None or f"{variable}.{field}" in is_read)
        }
        return Call(self.kind, (), fields)


def _by_name(causes: Mapping[int, str], statuses: Collection[str]) -> dict[Code, str]:
    names = ((_STATUS_NAMES[code], text) for code, text in causes.items())
    return {Code(f"_{name}"): text for name, text in names if name in statuses}


def _features_named(features: list[str]) -> str:
    listed = ", ".join(dict.fromkeys(filter(None, features)))
    is_long = len(listed) > _MOST_QUOTED
    return (
        f": {listed[:_MOST_QUOTED].rpartition(' ')[0]}..." if is_long else listed and f": {listed}"
    )


def causes_of(context: Context) -> dict[int, str]:
    """Returns what the statistic adds to some messages: its features, its samples, or a hint."""
    columns = {column for sample in context["samples"] for column in sample}
    derived = [text for sample in context["features"] for text in sample if text not in columns]
    samples = [", ".join(sample) for sample in context["arguments"]]
    words = {**context["lowered"].formulas.hints, "BAD_FEATURE": _features_named(derived)}
    words |= {f"CONSTANT_SAMPLE_{k}": variables for k, variables in enumerate(samples, 1)}
    if samples[1:]:
        which = "the samples" if len(samples) == 2 else "some of the samples"
        words["CONSTANT_SAMPLES"] = f"{which} of {' and of '.join(samples)}"
    return {s.code: words[s.name] for s in EVERY_STATUS if words.get(s.name)}


def _library(context: Context, number: str = "") -> Call | None:
    if context["backend"] != "c":
        return None
    given = [Code("_ffi"), Code("_lib"), context["name"], context["NAME"], *filter(None, [number])]
    library = Call("_Library", given)
    if "later" not in context:
        return library
    return Call("_Later", [library, Code("__spec__"), *context["later"]])


def statistic_fields(
    context: Context, names: Mapping[str, str], statuses: Collection[str]
) -> Fields:
    """`names` are those that its routines were printed under."""
    formulas, layout, sizes = context["lowered"].formulas, context["layout"], context["tuning"]
    functional, parts, backend = formulas.functional, context["parts"], context["backend"]
    has_holders = any(PARTS[part].is_holder for part in parts)
    may_spare = backend == "c" and tuning.may_spare_moments(context["lowered"])
    moment_at = records._MEAN + 3 * layout.width
    size = moment_at + len(layout.exponents)
    fields = {
        "name": functional.name,
        "identity": functional.identity,
        "order": functional.order,
        "samples": len(functional.samples),
        "parameters": [*functional.parameters],
        "parts": parts,
        "left_out": formulas.unaffordable,
        "causes": _by_name(causes_of(context), statuses),
        "has_jackknife_t": context["has_jackknife_t"],
        "has_conditions": functional.has_conditions,
        "filters": [*functional.filters],
        "weight_features": context["weight_features"],
        "is_wide": context["is_wide"],
        "reads_rows_again": context["reads_rows_again"],
        "may_spare_moments": may_spare,
        "degrees": formulas.degrees,
        "rows_needed": formulas.rows_needed,
        "features": context["features"],
        "width": layout.width,
        "feature_columns": layout.feature_columns(),
        "degree": layout.degree,
        # These two are long in a wide statistic, and not always read.
        "exponents": layout.exponents if backend == "python" or has_holders or may_spare else (),
        "halves": layout.every_half()[1 + layout.width :] if backend != "c" or has_holders else (),
        "counts": layout.counts(),
        "tail_at": records._MEAN + layout.width,
        "scale_at": records._MEAN + 2 * layout.width,
        "moment_at": moment_at,
        "size": size,
        "batch": sizes.batch,
        "block": sizes.numpy_block,
        "terms": formulas.tangent_terms,
        "library": _library(context, context["number"]),
    }
    if context["contraction"]:
        fields |= _contraction_fields(context, size)
    return fields | _formula_fields(context, names)


def _contraction_fields(context: Context, size: int) -> Fields:
    contraction, layout, count = context["contraction"], context["layout"], len(context["samples"])
    unit, direction, pair, tilt = (len(fields_of(routine)) for routine in contraction.summands)
    coordinates = contraction.starts[-1]
    shapes = [*[()] * 4, *[(count,)] * 3, (coordinates,), *[(count,)] * (unit + direction)]
    shapes += [*[(count, count)] * pair, *[()] * tilt]
    first_sum = 4 + 3 * count + coordinates
    brackets_size = first_sum + count * (unit + direction) + count**2 * pair + tilt
    fields = {
        "variances": layout.variances(),
        "nodes": layout.cubature_nodes(),
        "directions": context["tuning"].directions,
        "starts": contraction.starts,
        "coordinate_moments": contraction.moments,
        "summands": (unit, direction, pair),
        "bracket_shapes": shapes,
        "brackets_size": brackets_size,
        "units_at": 4,
        "freedom_at": 4 + count,
        "b_1p2_at": first_sum,
        "b_11_at": first_sum + unit * count,
    }
    if has_designs(context["parts"]):  # as in the struct of totals
        effect_at = count * size + brackets_size
        spread_at = effect_at + 4 + max(len(context["parameters"]), 1)
        fields |= {"brackets_at": count * size, "effect_at": effect_at, "doubts_at": effect_at + 1}
        fields.update(jackknife_at=effect_at + 2, spread_at=spread_at, totals_size=spread_at + 4)
    return fields


def _formula_fields(context: Context, names: Mapping[str, str]) -> Fields:
    def rules(way: str) -> dict[str, Any]:
        printed = {r: f"_{r}{way}" for r in context["results"] if f"_{r}{way}" in names}
        return {
            result: Call("_at_level", [Code(names[name])])
            if context["routines"][name[1:]].routine.signature[-1].name == "z"
            else Code(names[name])
            for result, name in printed.items()
        }

    single = {
        field: Code(names[name])
        for field, default in records._Statistic._field_defaults.items()
        if default is records._absent
        for name in (f"_{field}", f"_{field.title()}")
        if name in names
    }
    by_sample = {
        family: [Code(names[f"_{program.name}"]) for program in programs]
        for family, programs in context["row_routines"].items()
        if f"_{programs[0].name}" in names
    }
    return {"rules": rules("_of"), "rules_by_units": rules("_by_units"), **single, **by_sample}


def system_fields(context: Context, names: Mapping[str, str]) -> Fields:
    system, tables = context["system"], context["tables"]
    messages = dict(context["messages"])
    if features := _features_named(context["derived"]):
        messages["BAD_FEATURE"] = STATUSES["BAD_FEATURE"].message + features
    routines = {"derive": "derive", "start_at": "start", "values_at": "terms"}
    routines |= {f"{name}_at": name for name in ("curvatures", "thirds", "outputs")}
    routines |= {"ingredients_at": "ingredients", "features_at": "ranked_features"}
    routines["slopes_at"] = "term_slopes"
    return {
        "size": len(system.unknowns),
        "is_ranked": bool(system.ranks),
        "unknowns": system.names,
        "order": context["order"],
        "output_count": len(system.outputs),
        "ranges": context["ranges"],
        "derived": len(context["derived"]),
        "first_start": context["first_start"],
        **{key.lower(): table for key, table in tables.items()},
        "causes": {Code(f"_{name}"): message for name, message in messages.items()},
        "has_objective": system.objective is not None,
        "is_gradient": system.is_gradient,
        "library": _library(context),
        **{
            field: Code(names[f"_{name}"])
            for field, name in routines.items()
            if f"_{name}" in names
        },
    }


def _output(context: Context, output: Binding, statuses: Collection[str]) -> Call:
    outputs, causes = context["spec_of_outputs"], context["forms"][output.form].causes
    form = f"_FORMS[{output.form}]"
    own = _by_name({k: outputs.in_own_names(output, text) for k, text in causes.items()}, statuses)
    stat = Call(f"{form}._replace", (), {"causes": own}) if own else Code(form)
    columns = [output.columns(s) for s in range(len(output.samples))]
    return Call("_Output", [stat, output.samples, columns, output.parameters])


def spec_fields(context: Context, statuses: Collection[str]) -> Fields:
    declared = [variable for sample in context["declared"] for variable in sample]
    fields = {
        "name": context["name"],
        "samples": Code("SAMPLES"),
        "parameters": [*context["parameters"]],
        "set_widths": {variable.name: variable.width for variable in declared if variable.width},
        "has_several_samples": context["several"],
        "parts": context["parts"],
        "left_out": context.get("absent", context["unaffordable"]),
        "holders": {name: Code(name) for name in context["holders"]},
        "has_outputs": context["has_outputs"],
        "expects": context["printed_expects"],
        "text": json.dumps(context["keys"]) if context["keys"] else "",
    }
    if "system" in context:
        names = [output.name for output in context["system"].outputs]
        return fields | {
            "names": Code("OUTPUTS") if context["has_outputs"] else names,
            "system": Code("_system()"),
        }
    if context["has_outputs"]:
        return fields | {
            "names": Code("OUTPUTS"),
            "identity": context["spec_of_outputs"].identity,
            "outputs": [_output(context, output, statuses) for output in context["outputs"]],
            "blocks": [[Call("_TermBlock", block) for block in own] for own in context["blocks"]],
        }
    samples, parameters = context["samples"], range(len(context["parameters"]))
    columns = [range(len(sample)) for sample in samples]
    is_plain = not (context["has_sets"] or context["is_wide"] or context["expects"])
    is_plain &= not context["functional"].has_conditions
    output = Call("_Output", [Code("_STATISTIC"), range(len(samples)), columns, parameters])
    reads_spans = context["backend"] == "c" and context["has_fast_paths"] and is_plain
    return fields | {"outputs": [output], "reads_spans": reads_spans}
