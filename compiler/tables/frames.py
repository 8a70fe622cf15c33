"""The columns of a data frame of any library, as numbers or as keys."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..frontend.diagnostics import near_names, printable
from ..runtime.arrays.columns import _array
from ..runtime.arrays.key_codes import _coded_column, _text_encoder
from ..runtime.arrays.keys import _described, _joint_keys, _KeyColumn, _missing
from ..runtime.arrays.labels import _disorder, _labels
from ..runtime.arrays.slices import _slices
from ..runtime.cffi.threads import _map, _workers

Array = NDArray[Any]
_T = TypeVar("_T")
_Found = TypeVar("_Found")
_MOST_LISTED = 12
_LONG_TEXT, _FEW_LABELS = 1 << 19, 16
# By package: what looks like a frame, but is a query whose rows are in a database.
_ELSEWHERE = {
    "duckdb": "DuckDB; give its connection and query=data.sql_query(), or its rows as data.df()",
    "pyspark": "Spark; give its session and table=, after data.createOrReplaceTempView(table)",
    "ibis": "Ibis; give its database's connection and query=ibis.to_sql(data)",
}


class Keys(NamedTuple):
    """Row i has the key `labels[codes[i]]`. A missing one is last."""

    labels: Array
    codes: Array
    described: Sequence[_KeyColumn] = ()  # any order that its categories have

    @property
    def present(self) -> int:
        """How many are not missing."""
        return len(self.labels) - int(_missing(self.labels[-1:]).sum())


class Indicator(NamedTuple):
    """The column that is 1 where another has this key."""

    column: Hashable
    place: int  # among the levels of a regressor, which has none for its first; else 0
    key: Any


class Same(NamedTuple):
    """The column that is 1 where two others have the same label."""

    column: Hashable
    other: Hashable


class Made(NamedTuple):
    """A column that was added to the frame, beside any other of its name."""

    label: str
    number: int

    def __str__(self) -> str:
        return self.label


def sources_of(column: Hashable) -> tuple[Hashable, ...]:
    """Returns the columns of the data that it is made from."""
    return column if isinstance(column, Same) else (getattr(column, "column", column),)


def shown(name: object) -> str:
    name = name.item() if isinstance(name, np.generic) and name.dtype.kind not in "Mm" else name
    return printable(repr(name) if isinstance(name, str) else str(name))[:80]


def offer(wanted: object, known: Sequence[object], noun: str) -> str:
    named = {str(each): each for each in known}
    if near := near_names(str(wanted), named)[:3]:
        return f"did you mean {' or '.join(shown(named[each]) for each in near)}?"
    rest = f" and {len(known) - _MOST_LISTED} more" * (len(known) > _MOST_LISTED)
    return f"the {noun} are {', '.join(map(shown, known[:_MOST_LISTED])) or 'none'}{rest}"


def in_threads(work: Callable[[_T], _Found], tasks: Sequence[_T]) -> list[_Found]:
    return _map(work, tasks, _workers((None,) * 4))


def keys_of(column: Any, *, in_order: bool = True) -> Keys:
    """Long text is coded in parts, side by side."""
    if isinstance(column, Keys):
        return column
    text = getattr(column, "array", column)
    rows = _slices(len(text), _LONG_TEXT) if _text_encoder(text) and len(text) > _LONG_TEXT else []

    def code(own: Any) -> tuple[Array, Array, Array]:
        coded = _coded_column(own, 1)
        if rows and len(coded.labels) <= _FEW_LABELS:
            codes = coded.codes
            occurs = np.array([k in codes for k in range(len(coded.labels))])
        else:
            occurs = np.bincount(codes := coded.at(), minlength=len(coded.labels)) > 0
        return coded.labels[occurs], occurs, codes

    parts = in_threads(code, [text[each] for each in rows] or [column])
    (labels, *others), (occurs, *_), (codes, *_) = zip(*parts, strict=True)
    places, described = [np.arange(len(labels))], _described(column)
    if in_order or others or _missing(labels).any():
        labels, places = _joint_keys([labels, *others], described)
    if not others and occurs.all() and np.array_equal(places[0], np.arange(len(occurs))):
        return Keys(labels, codes, described)
    kind = np.int8 if rows and len(labels) <= _FEW_LABELS else np.int64
    found = np.empty(sum(len(part[2]) for part in parts), kind)

    def renumber(k: int) -> None:
        _, occurs, codes = parts[k]
        numbers = np.zeros(len(occurs), kind)
        numbers[occurs] = places[k]
        numbers.take(codes, out=found[rows[k] if rows else ...], mode="clip")

    in_threads(renumber, range(len(parts)))
    return Keys(labels, found, described)


def joint(columns: Sequence[Keys]) -> tuple[list[Array], Array]:
    """Returns each column's code in the combinations that occur, and each row's place there."""
    codes, by_column = columns[0].codes, [np.arange(len(columns[0].labels))]
    for column in columns[1:]:
        pairs = keys_of(codes.astype(np.int64, copy=False) * len(column.labels) + column.codes)
        before, last = np.divmod(pairs.labels, len(column.labels))
        codes, by_column = pairs.codes, [*(earlier[before] for earlier in by_column), last]
    return by_column, codes


def _by_label(keys: Keys, values: Array) -> Array:
    """Returns each row's, given that of each key. A row with no key gets NaN."""
    return np.asarray(
        (np.r_[values, np.nan] if keys.present < len(keys.labels) else values)[keys.codes]
    )


def type_of(column: Any) -> str:
    return str(getattr(column, "dtype", getattr(column, "type", ""))).lower()


def is_of_dates(column: Any) -> bool:
    return type_of(column).startswith(("date", "period", "timestamp"))


class Frame:
    """Each column is converted once, and only if it is asked for."""

    def __init__(
        self,
        names: Sequence[Hashable],
        read: Callable[[Hashable], Any],
        keys: Mapping[Hashable, Keys] | None = None,
    ) -> None:
        """`keys` are of columns that are coded already, and may be read as numbers too."""
        self.names, self._read, self._keys = list(names), read, dict(keys or {})
        self.doubts: list[str] = []
        self._counts = Counter(self.names)
        self._numbers: dict[Hashable, Array] = {}
        self._gaps: dict[Hashable, Array | None] = {}
        self._first: tuple[Hashable, int, dict[str, Any]] | None = None

    @classmethod
    def of(cls, data: Any) -> "Frame":
        if isinstance(data, Frame):
            return data
        if hasattr(type(data), "index") and hasattr(type(data), "iat") and data.ndim == 2:
            levels = [name for name in data.index.names if name is not None and name not in data]
            return cls(
                [*data.columns, *levels],
                lambda name: data.index.get_level_values(name) if name in levels else data[name],
            )
        if remedy := _ELSEWHERE.get(type(data).__module__.partition(".")[0].lstrip("_")):
            raise TypeError(f"data cannot be a {type(data).__name__} of {remedy}")
        if hasattr(type(data), "column_names"):
            return cls(data.column_names, data.column)
        if isinstance(data, Mapping) or hasattr(type(data), "columns"):
            return cls(list(getattr(data, "columns", data)), data.__getitem__)
        if getattr(getattr(data, "dtype", None), "names", None):
            return cls(data.dtype.names, data.__getitem__)
        raise TypeError(
            "data must be a pandas, polars or Dask frame, an Arrow table, a dict of columns or a "
            f"path, not {type(data).__name__}"
        )

    def require(self, name: Hashable, remedy: str = "") -> None:
        if not self._counts[name] and not isinstance(name, Made):
            found = offer(name, self.names, "columns")
            raise ValueError(f"there is no column {shown(name)}{remedy}; {found}")
        if self._counts[name] > 1:
            raise ValueError(f"several columns are named {shown(name)}")

    def column(self, name: Hashable) -> Any:
        self.require(name)
        column = given = self._read(name)
        column = column.compute() if hasattr(type(column), "__dask_graph__") else column
        rows = column.codes if isinstance(column, Keys) else column
        if not hasattr(rows, "__len__") or getattr(rows, "ndim", 1) != 1 or isinstance(rows, str):
            raise ValueError(f"{shown(name)} must be one column")
        labels = _labels(given) | _labels(column)  # only a lazy column shows that it is shuffled
        first, length, first_labels = self._first = self._first or (name, len(rows), labels)
        if len(rows) != length:
            raise ValueError(f"{shown(first)} has {length} rows, but {shown(name)} {len(rows)}")
        self.doubts += _disorder({shown(first): first_labels, shown(name): labels})
        return column

    def numbers(self, name: Hashable) -> Array:
        if name not in self._numbers:
            if isinstance(name, Indicator):
                keys = self.keys(name.column)
                values = _by_label(keys, keys.labels[: keys.present] == name.key)
            elif isinstance(name, Same):
                first, second = map(self.keys, name)
                _, places = self.joint_levels(
                    name, [k.labels[: k.present] for k in (first, second)]
                )
                gaps = _by_label(first, places[0]) - _by_label(second, places[1])
                values = np.where(np.isnan(gaps), np.nan, gaps == 0)
            elif isinstance(column := self.column(name), Keys):
                raise ValueError(f"the column {shown(name)} cannot be both keys and numbers")
            else:
                try:
                    values = _array(f"the column {shown(name)}", column)
                except TypeError as error:
                    remedy = "for a label, use its indicator, as in mean(answer == 'yes')"
                    raise TypeError(f"{error}; {remedy}") from None
            self._numbers[name] = values
        return self._numbers[name]

    def add(self, label: str, values: Array) -> Made:
        self._numbers[name := Made(label, len(self._numbers))] = values
        return name

    def has_values(self, names: Sequence[Hashable], weights: Sequence[Hashable]) -> Any:
        """Returns which rows have a value in each of these columns, and weights above 0."""
        masks = [self.numbers(name) > 0 for name in weights]
        for name in dict.fromkeys(names):
            try:
                masks += [] if (gaps := self.gaps([name])) is None else [~gaps]
            except (TypeError, ValueError):  # it holds no numbers
                keys = self.keys(name, in_order=False)
                masks += [keys.codes < keys.present] * (keys.present < len(keys.labels))
        return np.logical_and.reduce(masks) if masks else True

    def gaps(self, names: Sequence[Hashable]) -> Array | None:
        """Returns which rows lack a number in any of these columns, or None if none does."""
        for name in (name for name in names if name not in self._gaps):
            values = self.numbers(name)
            self._gaps[name] = np.isnan(values) if np.isnan(values.min(initial=0)) else None
        masks = [mask for name in names if (mask := self._gaps[name]) is not None]
        return np.logical_or.reduce(masks) if masks else None

    def keys(self, name: Hashable, *, in_order: bool = True) -> Keys:
        if name not in self._keys and not in_order:
            return keys_of(self.column(name), in_order=False)
        if name not in self._keys:
            self._keys[name] = keys_of(self.column(name))
        return self._keys[name]

    def levels(self, name: Hashable) -> Array:
        keys = self.keys(name)
        return keys.labels[: keys.present]

    def levels_in_use(
        self, name: Hashable, names: Sequence[Hashable], weights: Sequence[Hashable]
    ) -> Array:
        """Returns those of the rows that `has_values` chooses."""
        keys, is_used = self.keys(name), self.has_values(names, weights)
        if np.all(is_used):
            return self.levels(name)
        counts = np.bincount(keys.codes[is_used], minlength=keys.present)
        return self.levels(name)[counts[: keys.present] > 0]

    def joint_levels(
        self, names: Sequence[Hashable], levels: Sequence[Array] = ()
    ) -> tuple[Array, list[Array]]:
        """Returns those of any of these columns, and the places there of each one's."""
        levels = levels or [*map(self.levels, names)]
        if len({isinstance(key, str) for keys in levels for key in keys[:1]}) > 1:
            raise ValueError(f"{' and '.join(map(shown, names))} must all hold text, or none")
        labels, places = _joint_keys([*levels], ()) if levels[1:] else (levels[0], [])
        return labels, [*places]

    def label(self, name: Hashable, text: str) -> Any:
        """Returns the column's key that is written so."""
        known = {str(key): key for key in self.levels(name)}
        if text not in known:
            hint = offer(text, [*known], "values")
            raise ValueError(f"the column {shown(name)} has no {shown(text)}; {hint}")
        return known[text].item() if isinstance(known[text], np.str_) else known[text]

    @property
    def index(self) -> Any:
        """Of pandas' rows, once a column has been read."""
        return self._first[2].get("index") if self._first else None

    def dates(self) -> Iterator[Any]:
        """The index and the columns, of those that are at hand, that hold dates."""
        for name in (None, *self.names):
            with suppress(KeyError):
                column = self.index if name is None else self._read(name)
                if is_of_dates(column):
                    yield column

    def is_categorical(self, name: Hashable) -> bool:
        """Whether it holds text, or categories of any kind."""
        self.require(name)
        column = self._read(name)
        if isinstance(column, Keys) or type_of(column).startswith(("categor", "enum", "dict")):
            return True
        with suppress(TypeError):
            self.numbers(name)
            return False
        return all(isinstance(key, str | bytes) for key in self.keys(name).labels[:1])
