"""The query: one scan finds a centre for each feature, and another sums the powers about it."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from textwrap import wrap
from typing import Any

from ..frontend.diagnostics import printable
from ..graph.statuses import status
from ..tables.frames import Indicator, Same, shown
from .engines import Engine, numeral
from .features import Printer
from .guess import Centres
from .plan import Block, Plan, Term, letters
from .source import Source

_LARGEST = "1e290"  # of a feature, so that its sum cannot overflow
_OVERFLOW, _UNDEFINED, _INFINITE = (
    status(name).data.code for name in ("OVERFLOW", "BAD_FEATURE", "INFINITE")
)
_BREAK = "\0"  # between lines to indent, which those within a name are not
_Named = Mapping[str, str]  # expressions, by the names that they get


class Query:
    """`label` makes it one to print, whose rows say what they are, and outlast a CSV file.

    `centres` take the place of the first scan.
    """

    def __init__(
        self,
        plan: Plan,
        blocks: Sequence[Block],
        engine: Engine,
        source: Source,
        *,
        label: str = "",
        centres: Centres | None = None,
    ) -> None:
        self.plan, self.blocks, self.engine = plan, blocks, engine
        self.source, self.label, self.centres = source, label, centres
        used = {"weight", "fpc", *(name for block in blocks for name in block.columns)}
        # Of several queries, the first checks the expectations.
        self.expected = {k: v for k, v in plan.checks.items() if v and blocks[0] is plan.blocks[0]}
        used |= {
            name for check in self.expected.values() for name in map(str, check.names.values())
        }
        self.numbers = {name: column for name, column in plan.read.items() if name in used}
        self.keys = [*map(engine.quoted, plan.keys.values())]
        self.cell = self.keys[: len(plan.question.keys)]
        self.has_windows = bool(self.cell) and not engine.same_key
        self.units = self.keys + ["fpc"] * ("fpc" in self.numbers)
        self.checks = {name: check for name in self.numbers if (check := self._check(name))}
        self.carried = [*self.units, *["weight"] * ("weight" in self.numbers)]
        self.carried += ["momentc_text"] * bool(self.checks) + [*self.expected]
        self.features = {b.of_feature(k): (b, k) for b in blocks for k in range(len(b.features))}
        self._steps: list[str] = []
        # A NaN or an infinity then spoils the sums, and they are taken again with every check.
        are_columns = all(str(text) in plan.read for b in blocks for text in b.features)
        self.is_trusting = bool(centres and plan.together and are_columns and not self.expected)
        self.is_trusting &= "weight" not in self.numbers and not engine.raises_on_range

    def text(self) -> str:
        self._steps = []
        usable = self._usable(self._source())
        deviations = self._deviations(usable)
        final = _select(self._sums(), deviations, self._grouped(self.units))
        note = _comment(
            "The counts, centres and sums: s1_a2 is that of the squares of a's deviations. "
            + "The rest lets momentc check what was summed, whether all values were numbers, "
            "whether all rows and digits were saved, and which keys are NULL." * bool(self.label)
        )
        return "\n".join([*self._heading(), "WITH", ",\n".join(self._steps), *note, *final])

    def _heading(self) -> Iterator[str]:
        each = " and ".join(map(shown, self.plan.keys))
        yield from _comment(
            f"Sums of powers over {self.source.title}, for {self.engine.name}, "
            f"in one row{f' for each {each}' if each else ''}. From them, momentc finds estimates "
            "and their intervals. It only reads. Save its rows, with all their digits, for:"
        )
        yield "--   momentc run SPEC FILE --sums"
        for block in self.blocks:
            titles = (f"{letters(k)} = {f.title}" for k, f in enumerate(block.features.values()))
            yield from _comment(
                f"{block.name} is for {', '.join(map(shown, block.outputs))}: {', '.join(titles)}."
            )

    def _step(self, name: str, purpose: str, lines: Sequence[str], *, twice: bool = True) -> str:
        """`twice` says whether both scans read it."""
        while name in self.source.text.lower():  # in SQLite, it would hide a table of that name
            name += "_"
        head = f"{name} AS {self.engine.not_stored * twice}".rstrip()
        body = [f"  {line}" for line in lines]
        self._steps.append("\n".join([*_comment(purpose), f"{head} (", *body, ")"]))
        return name

    def _source(self) -> str:
        keys = (self.plan.columns.as_key(name, self.engine) for name in self.plan.keys)
        columns = dict(zip(self.keys, keys, strict=True))
        columns |= {name: self._number(column) for name, column in self.numbers.items()}
        if self.checks:
            places = {name: [*self.plan.read].index(name) + 1 for name in self.checks}
            columns["momentc_text"] = _case(
                {self.checks[n]: str(k) for n, k in places.items()}, "0"
            )
        purpose = "The columns that are needed, as doubles. NULL stands for a NaN too."
        purpose += " The last says which, if any, holds no number." * bool(self.checks)
        fence = "" if self.source.is_table else self.engine.fence  # its columns may be costly
        return self._step("doubles", purpose, _select(columns, f"{self.source.text} AS t", fence))

    def _column(self, name: Hashable) -> str:
        return f"t.{self.engine.quoted(name)}"

    def _levels(self, column: Hashable) -> list[str]:
        keys = self.plan.columns.keys(column)
        return [*map(self.engine.level, keys.labels[: keys.present].tolist())]

    def _number(self, column: Hashable) -> str:
        if isinstance(column, Indicator):
            own = self._column(column.column)
            if not column.place and isinstance(column.key, str):  # which needs no other value
                label = self.engine.literal(column.key)
                return self.engine.real(_case({f"{own} = {label}": "1", f"{own} <> {label}": "0"}))
            levels, key = self._levels(column.column), self.engine.level(_plain(column.key))
            cases = {f"{own} = {key}": "1", f"{own} IN ({', '.join(levels)})": "0"}
            return self.engine.real(_case(cases))
        if isinstance(column, Same):
            a, b = map(self._column, column)
            return self.engine.real(_case({f"{a} = {b}": "1", f"{a} <> {b}": "0"}))
        own = self._column(column)
        is_boolean = self.plan.columns.kinds.get(column) == "boolean"
        own = f"CAST({own} AS INTEGER)" if is_boolean else own
        return self.engine.cast(own) if self.is_trusting else self.engine.number(own)

    def _check(self, name: str) -> str:
        if isinstance(column := self.numbers[name], Same) or getattr(column, "place", 1) != 1:
            return ""
        if isinstance(column, Indicator):
            own, levels = self._column(column.column), ", ".join(self._levels(column.column))
            keys = self.plan.columns.keys(column.column)
            has_nan = keys.present < len(keys.labels)
            return "" if has_nan else f"{own} NOT IN ({levels})"
        return self.engine.unreadable.format(self._column(column))

    def _usable(self, before: str) -> str:
        printer = Printer(self.engine)
        values = {
            block.name: [printer.column(f.node, f.names) for f in block.features.values()]
            for block in self.blocks
        }
        filters = {b.name: printer.column(*b.filter[:2]) for b in self.blocks if b.filter}
        failing = {k: printer.column(*check[:2]) for k, check in self.expected.items()}
        for k, terms in enumerate(printer.steps(), 1):
            purpose = "Functions of a row. Outside its domain, each is infinite or NULL."
            lines = _select({"*": "*", **terms}, before, self.engine.fence)
            before = self._step(f"functions_{k}", purpose, lines)
        statuses = {
            f"{b.name}_status": self._status(b, values[b.name], filters.get(b.name))
            for b in self.blocks
        }
        purpose = (
            "Whether a row is summed: 0 if so, and NULL if it lacks a value. Otherwise "
            f"{_INFINITE} for infinite data, {_UNDEFINED} for an undefined function, and "
            f"{_OVERFLOW} for an overflow{'; -1 for no weight' * ('weight' in self.numbers)}."
            + " It is -2 where a condition fails."
            * bool(filters)
        )
        before = self._step(
            "checked",
            purpose,
            _select({"*": "*", **statuses, **failing}, before, self.engine.fence),
        )
        columns = _same([*self.carried, *statuses])
        for block in self.blocks:
            for k, value in enumerate(values[block.name]):
                columns[block.of_feature(k)] = (
                    value if self.plan.together else _case({f"{block.name}_status = 0": value})
                )
        purpose = "The values to sum, which both scans read."
        return self._step("usable", purpose, _select(columns, before))

    def _status(self, block: Block, values: Sequence[str], condition: str | None) -> str:
        infinity, is_weighted = self.engine.infinity, "weight" in self.numbers
        if self.is_trusting:
            return _case({" AND ".join(f"{name} IS NOT NULL" for name in block.columns): "0"})

        def all_below(names: Sequence[str], limit: str) -> str:
            return " AND ".join(f"ABS({name}) < {limit}" for name in names)

        others = [name for name in block.columns if not (name in values or block.has_conditions)]
        sound = [
            all_below(values, _LARGEST),
            all_below(others, infinity),
            "weight > 0" * is_weighted,
        ]
        lacking = " OR ".join(f"{n} IS NULL" for n in (*block.columns, *["weight"] * is_weighted))
        cases = {" AND ".join(filter(None, sound)): "0"}
        if condition:
            cases[f"{condition} = 0" + " AND weight IS NOT NULL" * is_weighted] = "-2"
        cases[lacking] = "NULL"
        cases |= {"weight <= 0": "-1"} if is_weighted else {}
        cases[" OR ".join(f"ABS({name}) = {infinity}" for name in block.columns)] = str(_INFINITE)
        if derived := [name for name in values if name not in block.columns]:
            cases[all_below(derived, infinity)] = str(_OVERFLOW)
        return _case(cases, str(_UNDEFINED if derived else _OVERFLOW))

    def _centres(self, usable: str) -> str:
        """With no join, each row gets those of its cell from a window."""
        over = f" OVER (PARTITION BY {', '.join(self.cell)})" * self.has_windows
        ranges, centres = (_same(["*"] if over else self.cell) for _ in range(2))
        for name, (block, _) in self.features.items():
            total, count = f"SUM({name})", f"COUNT({name})"
            if "weight" in self.numbers:
                total = f"SUM(weight * {name})"
                count = f"SUM({_case({f'{block.name}_status = 0': 'weight'})})"
            mean, low, high = (f"{name}_{word}" for word in ("mean", "min", "max"))
            ranges[mean] = f"{total}{over} / NULLIF({count}{over}, 0)"
            ranges |= {low: f"MIN({name}){over}", high: f"MAX({name}){over}"}
            centres[f"{name}_centre"] = _case(
                {f"{mean} < {low}": low, f"{mean} > {high}": high}, mean
            )
            centres[f"{name}_range"] = _case({f"{high} > {low}": f"{high} - {low}"}, "1")
        lines = _select(ranges, usable, "" if over else self._grouped(self.cell))
        before = self._step("means", "The first scan.", lines, twice=False)
        purpose = "Rounding must not take a centre out of the range, or off a constant."
        return self._step(
            "centres", purpose, _select(centres, before, self.engine.fence), twice=False
        )

    def _guess(self, block: Block, place: int) -> list[str]:
        """The centre and the spread of a feature, if they are given."""
        given = self.centres[[*block.features][place]] if self.centres else ()
        return [self.engine.real(numeral(value)) for value in given]

    def _deviations(self, usable: str) -> str:
        statuses = (f"{block.name}_status" for block in self.blocks)
        columns, join = {name: f"u.{name}" for name in (*self.carried, *statuses)}, ""
        for name, (block, place) in self.features.items():
            of_cell = (
                f"{'u' if self.has_windows else 'c'}.{name}_{k}" for k in ("centre", "range")
            )
            centre, unit = self._guess(block, place) or of_cell
            columns |= {} if self.centres else {f"{name}_centre": centre, f"{name}_range": unit}
            columns[f"{name}_dev"] = own = f"(u.{name} - {centre}) / {unit}"
            if self.engine.raises_on_range:
                gap, most = f"ABS(u.{name} - {centre})", 280 // max(map(len, block.monomials))
                cases = {f"{gap} < 1e-{most} * {unit}": "0"}
                if self.centres:  # which a row may be far from
                    cases[f"{gap} / 1e{most} > {unit}"] = self.engine.real("'NaN'")
                columns[f"{name}_dev"] = _case(cases, own)
        if self.has_windows and not self.centres:
            usable = self._centres(usable)
        elif not self.centres:
            centres = self._centres(usable)
            same = " AND ".join(self.engine.same_key.format(f"u.{k}", f"c.{k}") for k in self.cell)
            join = f"LEFT JOIN {centres} AS c ON {same}" if same else f"CROSS JOIN {centres} AS c"
        purpose = "The second scan. Deviations lie between -1 and 1, so no power overflows."
        purpose += " One whose power would underflow is 0." * self.engine.raises_on_range
        lines = _select(columns, f"{usable} AS u", join, self.engine.fence)
        return self._step("deviations", purpose, lines, twice=False)

    def _sums(self) -> dict[str, str]:
        engine, is_weighted = self.engine, "weight" in self.numbers
        columns = {"momentc": engine.literal(self.label)} if self.label else {}
        columns |= _same(self.units)
        columns["row_count"] = "COUNT(*)"
        if is_weighted:
            bad = f"weight < 0 OR weight = {engine.infinity}"
            bad += " OR weight <> ROUND(weight)" * ("fweights" in self.plan.question.roles)
            columns["weight_sum"] = "SUM(weight)"
            columns["weight_faults"] = f"COUNT({_case({bad: '1'})})"
        for block in self.blocks:
            columns |= self._of_block(block)
        for name, terms in self.plan.products.items():
            if all(term.block in self.blocks for term in terms):
                columns[name] = self._total(*terms)
        columns |= {name: f"SUM({name})" for name in self.expected}
        if self.checks or self.label:
            columns["momentc_unread"] = "MAX(momentc_text)" if self.checks else "0"
        if self.label:
            columns["momentc_rows"] = "COUNT(*) OVER ()"
            columns["momentc_third"] = f"{engine.real('1')} / 3"
            for k, key in enumerate(self.keys, 1):
                columns[f"no_key_{k}"] = _case({f"{key} IS NULL": "1"}, "0")
        return columns

    def _of_block(self, block: Block) -> dict[str, str]:
        name, own, is_weighted = block.name, f"{block.name}_status", "weight" in self.numbers
        columns = {f"{name}_omitted": f"COUNT(*) - COUNT({own})", f"{name}_fault": f"MAX({own})"}
        if is_weighted:
            columns[f"{name}_rows"] = f"COUNT({_case({f'{own} >= 0': '1'})})"
            columns[f"{name}_weight"] = f"SUM({_case({f'{own} >= 0': 'weight'})})"
        else:
            columns[f"{name}_rows"] = f"COUNT({f'NULLIF({own}, -2)' if block.filter else own})"
        for place in range(len(block.features)):
            feature = block.of_feature(place)
            found = (f"{self.engine.any_value}({feature}_{word})" for word in ("centre", "range"))
            centre, spread = self._guess(block, place) or found
            # In two parts, a centre far from zero outlasts an export of fifteen digits.
            columns[f"{feature}_whole"] = f"ROUND({centre})"
            columns[f"{feature}_fraction"] = f"{centre} - ROUND({centre})"
            columns[f"{feature}_spread"] = spread
        return columns | {block.of_sum(own): self._total(Term(block, own)) for own in block.sums}

    def _total(self, *terms: Term) -> str:
        """Each product starts with an earlier one, which most engines then share."""
        factors = []
        for block, monomial in terms:
            own = [f"{block.of_feature(place)}_dev" for place in monomial]
            factors += own or [_case({f"{block.name}_status = 0": "1"})]
        return f"SUM({' * '.join(factors + ['weight'] * ('weight' in self.numbers))})"

    def _grouped(self, keys: Sequence[str]) -> str:
        return f"GROUP BY {', '.join(keys)}" if keys else ""


def _plain(key: Any) -> Any:
    return key.item() if hasattr(key, "item") else key


def _same(names: Sequence[str]) -> dict[str, str]:
    return {name: name for name in names}


def _case(cases: _Named, otherwise: str = "") -> str:
    parts = [f"WHEN {condition} THEN {value}" for condition, value in cases.items()]
    parts += [f"ELSE {otherwise}"] * bool(otherwise)
    if parts[1:] and sum(map(len, parts)) > 60:
        return _BREAK.join(["CASE", *(f"  {part}" for part in parts), "END"])
    return f"CASE {' '.join(parts)} END"


def _select(columns: _Named, table: str, *clauses: str) -> list[str]:
    items = (text if text == name else f"{text} AS {name}" for name, text in columns.items())
    lines = (f"  {line}" for line in f",{_BREAK}".join(items).split(_BREAK))
    return ["SELECT", *lines, f"FROM {table}", *filter(None, clauses)]


def _comment(text: str) -> list[str]:
    """In Spark, a backslash would carry it on to the next line, and ${ would start a variable."""
    text = printable(text).replace("\\", "/").replace("${", "$ {")
    return [f"-- {line}" for line in wrap(text, 97, break_on_hyphens=False)]
