"""Which columns of a file a question reads, and whether as numbers or as keys."""

import re
from collections.abc import Hashable, Sequence

import pyarrow as pa

from ..data.columns import ColumnChooser, locate
from ..data.keys import NUMERAL
from ..data.spelling import TRUTH, folded, is_missing
from ..data.table import Chunk, Table
from ..frontend.syntax import SHORTHAND
from ..tables.question import FILE, NUMERIC_ROLES, Question, listed
from ..tables.variables import factor_in
from ..tables.written import Written, covariates_of


class FileColumns:
    """A column goes by the text that names it, which may be its heading or its number."""

    def __init__(self, written: Written, question: Question, *, guesses: bool) -> None:
        """It `guesses` the column of a variable that no heading matches, if only one is left."""
        self.guesses, self.flags = guesses, dict[Hashable, str]()
        for role, columns in {"by": question.by, **question.roles}.items():
            self.flags |= dict.fromkeys(listed(columns), f"--{role}")
        self.flags |= {question.compare: "--compare", question.split: "--split"}
        self.flags.setdefault(question.absorb, "--absorb")
        self.flags = {name: flag for name, flag in self.flags.items() if name not in (None, FILE)}
        self.keys = [name for name in question.keys_with_units if name != FILE]
        self.numbers = {name for role in NUMERIC_ROLES for name in listed(question.roles.get(role))}
        self.labelled: set[Hashable] = set()  # those of variables that are read as keys
        self.regressors: set[Hashable] = set()  # which their values show to be one or the other
        self.compared: set[Hashable] = set()  # likewise

        is_solved = bool(written.spec and written.spec.unknowns)
        taken = {*written.parameters(question), *written.definitions, "pi"}
        names = [*written.names()]
        for declared in (v for sample in written.declared for v in sample):
            is_read = is_solved or not written.is_named or (written.spec and written.spec.expects)
            if is_read and all(declared.name != name for name, _ in names):
                names.append((declared.name, "slope" * bool(declared.width and is_solved)))
        samples = [[v.name for v in sample] for sample in written.declared]
        self.columns: dict[str, Hashable] = {}  # by variable, with each set written out
        by_name: dict[str, list[str]] = {}
        for name, within in (pair for pair in names if pair[0] not in taken):
            if SHORTHAND.fullmatch(name) and name not in question.columns:
                name = samples[0][0] if samples else "x"
            given = listed(question.columns.get(name, name))
            by_name[name] = [f"{name}[{k + 1}]" if given[1:] else name for k in range(len(given))]
            for variable, column in zip(by_name[name], given, strict=True):
                factor = factor_in(column) if is_solved else None
                self.columns[variable] = column = factor or column
                if factor or within == "factor":
                    self.labelled.add(column)
                else:
                    {"": self.numbers, "==": self.compared}.get(within, self.regressors).add(column)
        for name, within in covariates_of(question).names():
            self.flags.setdefault(name, "--covariates")
            {"": self.numbers, "factor": self.labelled}.get(within, self.compared).add(name)
        self.variables = [
            [v for name in s for v in by_name.get(name, ())] for s in samples or [[*by_name]]
        ]
        flagged = {
            v: str(self.columns[v]) for name in question.columns for v in by_name.get(name, ())
        }
        is_split = question.split not in (None, FILE)
        self.chooser = ColumnChooser(self.variables, flagged, is_split=is_split)

    def positions(self, table: Table, samples: Sequence[int]) -> tuple[dict[Hashable, int], ...]:
        """Returns those of the variables' columns, and of the others.

        Unless it guesses, one that the file lacks is left for the spec to miss.
        """
        headings = {*map(folded, table.columns)}

        def is_there(name: Hashable) -> bool:
            return (
                self.guesses or folded(str(name)) in headings or str(name).lstrip("#").isdecimal()
            )

        others = {k: locate(table, str(k), flag) for k, flag in self.flags.items() if is_there(k)}
        if self.guesses:
            places = self.chooser.positions(table, samples, {*others.values()})
            return {self.columns[variable]: place for variable, place in places.items()}, others
        wanted = dict.fromkeys(
            self.columns[v] for sample in samples for v in self.variables[sample]
        )
        return {k: locate(table, str(k), "the spec") for k in wanted if is_there(k)}, others

    def settle(self, table: Table, chunk: Chunk, places: dict[Hashable, int]) -> None:
        """The first rows show whether each regressor, or side of an ==, is text."""
        for name in (self.regressors | self.compared) & {*places}:
            is_text = _is_text(table, chunk, places[name])
            (self.labelled if is_text else self.numbers).add(name)
        self.regressors -= {*places}
        self.compared -= {*places}


def _is_text(table: Table, chunk: Chunk, position: int) -> bool:
    """In text, a column that has any number is one of numbers, whose reader names the others."""
    values = chunk.columns[position].values
    if position in table.types:
        is_category = pa.types.is_dictionary(table.types[position])
        return is_category or values.type in (pa.string(), pa.large_string())
    values = getattr(values, "dictionary", values)
    texts = [text.strip() for text in values[:1000].to_pylist() if isinstance(text, str)]
    texts = [text for text in texts if not is_missing(text, table.options.missing)]
    is_number = (NUMERAL.fullmatch(re.sub(r"[,%$€£ ]", "", text)) for text in texts)
    return any(text.lower() not in TRUTH for text in texts) and not any(is_number)
