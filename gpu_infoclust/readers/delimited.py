"""From a grid of fields to a table."""

import csv
import io
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, groupby, islice

import numpy as np

from ..data.table import Table
from ..utils.arrays import AnyArray
from ..utils.errors import InputError
from ..utils.option_names import option
from . import header_patterns as words
from .annotation_columns import skipped
from .dialect import Grid, Row, trim
from .extract_matrix import RawMatrix, extract_matrix, reject_long_form
from .field_values import GAP_SPELLINGS, decimal_mark, is_missing, is_word, number
from .gene_columns import MAX_ALIASES, holds_identifiers, is_categories
from .header_detection import Layout, find_layout
from .options import ReadOptions
from .table_bounds import Body
from .text import File

# Under this size, Python's parser is quick enough, and it is exact beyond 15 digits.
BULK_BYTES = 2**24
_CELLS_A_BATCH, _PARSERS = 2**19, 2


def read_delimited(file: File, grid: Grid, options: ReadOptions) -> Table:
    """The file's rows become the variables, unless the options say otherwise."""
    body = Body(file, grid)
    layout = find_layout(file, body, options)
    top = [] if layout.header else [body.first]
    samples = sorted(set(layout.data_columns) - _may_hold_words(layout)) or layout.data_columns
    decimal = options.decimal or decimal_mark(
        (
            (row.line, cell)
            for row in top + body.sample
            for cell in _telling([row.cells[j] for j in samples])
        ),
        grid.delimiter,
        file.error,
    )
    first, last = layout.data_columns[0], layout.data_columns[-1]
    regular = (layout.name_column or 0) <= first == last + 1 - len(layout.data_columns)
    if regular and file.size > BULK_BYTES and not options.categories and grid.delimiter < "\x7f":
        body.pack(first)
    return fill_table(file, chain(top, body.later()), layout, decimal, grid.delimiter, options)


def _telling(cells: list[str]) -> list[str]:
    """Of a row of whole numbers, the longest says all there is about the decimal mark."""
    return [max(cells, key=len)] if "".join(cells).isdigit() else cells


def _may_hold_words(layout: Layout) -> set[int]:
    """Such as chromosomes. If one turns out to be a sample, its words are an error after all."""
    if layout.text is None:
        return set()
    columns, names = layout.data_columns, layout.headings
    placed = [j for j in columns if words.POSITION.fullmatch(names[j])]
    block = max((j for j in (*placed, *layout.text) if j < columns[len(columns) // 2]), default=0)
    found = {*placed, *(j for j in columns if j < block or words.STATISTIC.fullmatch(names[j]))}
    return found | _beside_the_measures(layout)


def _beside_the_measures(layout: Layout) -> set[int]:
    """Where the samples' headings name a measure, as MaxQuant's do, the columns that are none."""
    names, columns = layout.headings, layout.data_columns
    measured = {j for j in columns if words.measure_of(names[j]) and words.sample_of(names[j])}
    main = {j for j in measured if not words.is_auxiliary(names[j])}
    usual = Counter(words.measure_of(names[j]) for j in main)
    main = {j for j in main if usual[words.measure_of(names[j])] >= 3}
    return set(columns) - main if main and layout.text is not None else set()


def _alias_columns(layout: Layout) -> dict[int, list[str]]:
    """Empty lists for the columns that hold other identifiers of the genes."""
    found = [j for j, some in (layout.text or {}).items() if holds_identifiers(some)]
    found += [j for j, name in enumerate(layout.headings) if words.GENE_COLUMN.fullmatch(name)]
    if layout.text is None:  # In GCT and PCL, symbols stand between the names and the data.
        found += range(layout.data_columns[0])[:3]
    others = [j for j in dict.fromkeys(found) if j != layout.name_column]
    return {j: [] for j in others[:MAX_ALIASES]}


def fill_table(
    file: File, rows: Iterable[Row], layout: Layout, decimal: str, delimiter: str,
    options: ReadOptions,
) -> Table:  # fmt: skip
    """Convert the rows under a layout that is known."""
    names, blocks, converter = [], [], _Converter(file, layout, decimal, delimiter, options)
    aliases = _alias_columns(layout)
    for batch, block in converter.parsed(
        _batches(rows, max(1, _CELLS_A_BATCH // len(layout.headings)))
    ):
        if block is None:
            batch = [row for row in map(converter.unpacked, batch) if not converter.is_header(row)]
            block = np.array([converter.row(row) for row in batch], converter.kind)
        column = layout.name_column
        names += ["" if column is None else trim(row.cells[column]) for row in batch]
        for j, cells in aliases.items():
            cells += [trim(converter.field(row, j)) for row in batch]
        blocks.append(block.reshape(len(batch), len(layout.data_columns)))
    if not names:
        raise file.error("it has a header but no rows, and so no variables. Check it is whole.")
    if layout.text and options.name_column is None and not options.keep_columns:
        reject_long_form(file, names, {layout.headings[j]: each for j, each in layout.text.items()})
    beside = _beside_the_measures(layout) if converter.pardoned else ()
    wordy = [j for j in beside if layout.headings[j] in converter.pardoned]
    values, kept = np.concatenate(blocks), ~np.isin(layout.data_columns, wordy)
    if wordy and not options.keep_columns:
        file.notices += skipped(dict.fromkeys(wordy, "annotation"), layout.headings)
        values = values[:, kept]
        layout = layout._replace(data_columns=np.array(layout.data_columns)[kept].tolist())
    headings = [layout.headings[j] or str(j + 1) for j in layout.data_columns]
    corner = (
        ""
        if layout.name_column is None or layout.text is None
        else layout.headings[layout.name_column]
    )
    text = (
        None
        if layout.text is None
        else np.searchsorted(layout.data_columns, [*layout.text]).tolist()
    )
    table = extract_matrix(file, RawMatrix(values, names, headings, corner, text), options)
    for heading, error in converter.pardoned.items():
        if heading in table.samples or heading in table.names:
            raise error
    columns = {
        layout.headings[j]: dict(zip(names, own, strict=True))
        for j, own in aliases.items()
        if not is_categories(own[:: -(-len(own) // 300)])
    }
    return replace(table, aliases=columns) if table.samples[0] in headings else table


def _batches(rows: Iterable[Row], size: int) -> Iterator[list[Row]]:
    for _, run in groupby(rows, lambda row: row.packed is None):
        while batch := list(islice(run, size)):
            yield batch


class _Converter:
    def __init__(
        self, file: File, layout: Layout, decimal: str, delimiter: str, options: ReadOptions
    ) -> None:
        self._file, self._layout, self._decimal, self._delimiter = file, layout, decimal, delimiter
        self._missing = [*GAP_SPELLINGS, *filter(is_word, options.na_values)]
        self._lenient = _may_hold_words(layout)
        self.kind = object if options.categories else np.float64
        self.pardoned: dict[str, InputError] = {}

    def parsed(self, batches: Iterator[list[Row]]) -> Iterator[tuple[list[Row], AnyArray | None]]:
        """Each batch with its numbers, where it is regular. Threads parse while lines are split."""
        ahead: deque[tuple[list[Row], Future[AnyArray | None]]] = deque()
        with ThreadPoolExecutor(_PARSERS) as pool:
            for batch in batches:
                ahead.append((batch, pool.submit(self._in_bulk, batch)))
                if len(ahead) > _PARSERS:
                    yield ahead[0][0], ahead.popleft()[1].result()
            yield from ((batch, block.result()) for batch, block in ahead)

    def _in_bulk(self, batch: list[Row]) -> AnyArray | None:
        """By pandas' parser, as one long column, which is fastest. None if a field is beyond it."""
        if not batch[0].packed:
            return None
        import pandas as pd

        mark, columns = self._delimiter, self._layout.data_columns
        after = len(self._layout.headings) - 1 - columns[-1]
        lines = [(row.packed or "").rsplit(mark, after)[0] for row in batch]
        try:
            values: AnyArray = pd.read_csv(
                io.BytesIO(mark.join([*lines, ""]).encode()),
                sep="\x01",
                lineterminator=mark,
                header=None,
                names=[0],
                index_col=False,
                dtype=np.float64,
                decimal=self._decimal,
                quoting=csv.QUOTE_NONE,
                skip_blank_lines=False,
                na_values=self._missing,
                keep_default_na=False,
            )[0].to_numpy()
        except ValueError:
            return None
        return values if len(values) == len(batch) * len(columns) else None

    def unpacked(self, row: Row) -> Row:
        if row.packed is None:
            return row
        cells = row.packed.split(self._delimiter)
        return Row(row.line, row.cells + ["" if c.strip() in self._missing else c for c in cells])

    def field(self, row: Row, column: int) -> str:
        """Without splitting all of a packed line."""
        if row.packed is None or column < len(row.cells):
            return row.cells[column]
        after = len(self._layout.headings) - column
        return row.packed.rsplit(self._delimiter, after)[-after]

    def is_header(self, row: Row) -> bool:
        """Repeated, as in joined files."""
        return self._layout.header and row.cells == self._layout.headings

    def row(self, row: Row) -> list[float] | list[float | str | None]:
        cells = [row.cells[j] for j in self._layout.data_columns]
        if self.kind is object:
            return [_category(cell, self._decimal) for cell in cells]
        values = []
        for cell in cells:
            try:  # The quick way, where Python's idea of a number is also the file's.
                if self._decimal == "." and "_" not in cell:
                    values.append(float(cell))
                    continue
            except ValueError:
                pass
            value = number(trim(cell), self._decimal)
            values.append(self._word(row, len(values)) if value is None else value)
        return values

    def _word(self, row: Row, place: int) -> float:
        column = self._layout.data_columns[place]
        word, heading = trim(row.cells[column]), self._layout.headings[column]
        if is_missing(word, among="measurements"):
            return np.nan
        if heading not in self.pardoned:
            hint = f" If this line is the header, use {option('header', True)}." * (row.line == 1)
            error = self._file.error(
                f"{word!r} in column {column + 1} ({heading}) is not a number. Fix the value, read "
                f"it as missing with {option('na_values', word)}, or leave the column out with "
                f"{option('ignore_columns')}.{hint}",
                row.line,
            )
            if column not in self._lenient:
                raise error
            self.pardoned[heading] = error
        return np.nan


def _category(cell: str, decimal: str) -> float | str | None:
    value = None if is_missing(cell) else number(cell, decimal)
    return None if is_missing(cell) else trim(cell) if value is None else value
