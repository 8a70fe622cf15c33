"""What the templates of several outputs are given."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...graph.outputs import Outputs
from ...graph.parts import OF_OUTPUTS, PARTS, in_order, results_in
from .. import context as of_form
from .. import quoting
from ..context import interface_context, naming_context
from ..filling import Context
from ..program import Lowered
from ..records import causes_of
from .terms import blocks_of


class FormFacts(NamedTuple):
    """What must be known of a compiled form. Its record has them too."""

    parts: Sequence[str]
    left_out: Mapping[str, str]
    order: int
    features: Sequence[Sequence[str]]
    terms: Sequence[Sequence[tuple[int, ...]]]
    causes: Mapping[int, str]


def parts_of(outputs: Outputs, forms: Sequence[FormFacts]) -> tuple[str, ...]:
    """Those that every form has, and those of the outputs together."""
    common = {part for part in PARTS if all(part in form.parts for form in forms)}
    asked = {*outputs.only, *["covariance"] * ("joint_pvalue" in outputs.only)}
    is_bare = not (results_in(asked & PARTS.keys()) or asked & {"influence", *OF_OUTPUTS})
    together = (
        p for p, needs in OF_OUTPUTS.items() if {*needs} <= common and (is_bare or p in asked)
    )
    return in_order([*common, *together])


def context_for(outputs: Outputs, forms: Sequence[FormFacts], backend: str) -> Context:
    parts = parts_of(outputs, forms)
    parts = tuple(
        p for p in parts if backend != "python" or p in OF_OUTPUTS or not PARTS[p].needs_arrays
    )
    context = naming_context(
        outputs.name, outputs.doc, outputs.declared, outputs.parameters, backend
    )
    return (
        context
        | interface_context(parts, has_outputs=True)
        | {
            "spec_of_outputs": outputs,
            "keys": outputs.keys,
            "expects": outputs.expects,
            "listing": quoting.listing_of(outputs.keys),
            "unaffordable": {
                k: v for form in forms for k, v in form.left_out.items() if k in PARTS
            },
            "order": min(form.order for form in forms),
            "outputs": outputs.outputs,
            "output_names": [output.name for output in outputs.outputs],
            "forms": forms,
            "blocks": blocks_of(outputs, forms) if "covariance" in parts else [],
            "samples": outputs.samples,
            "results": results_in(part for part in parts if part in PARTS),
            "statistics": [],  # none, where the forms are imported
            "rules": (),
        }
    )


def with_forms(outputs: Outputs, lowered: Sequence[Lowered], backend: str) -> Context:
    """Of a file that has the forms in it."""
    forms = [of_form.context_for(form, backend) for form in lowered]
    vectorises = any(form["vectorises"] for form in forms)
    for k, form in enumerate(forms, 1):
        form.update(is_linked=True, number=f"_{k}", vectorises=vectorises)
    facts = [*map(_facts_of, forms)]
    return context_for(outputs, facts, backend) | {"statistics": forms, "rules": forms[0]["rules"]}


def _facts_of(form: Context) -> FormFacts:
    printed = (form[key] for key in ("parts", "unaffordable", "order", "features"))
    return FormFacts._make((*printed, form["lowered"].formulas.tangent_terms, causes_of(form)))
