"""Finding the table in a grid, among titles, comments, footers and empty margins."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

from ..utils.errors import counted, listing
from ..utils.option_names import named
from .dialect import Grid, Row, is_comment
from .field_values import is_number, is_word
from .text import File


class Body:
    """The rows of the table itself, its header among them, all of one width."""

    def __init__(self, file: File, grid: Grid) -> None:
        self._file, self._grid = file, grid
        rows = [row for row in grid.head if not is_comment(row.cells[0])] or grid.head
        wide = [row for row in rows if _filled(row) > 1] or rows
        length = Counter(len(row.cells) for row in reversed(wide)).most_common(1)[0][0]
        typical = [row for row in wide if len(row.cells) == length]
        self._left = min(_first_filled(row) for row in typical)
        self._right = max(min(length, _extent(row)) for row in wide)
        self.width = self._right - self._left
        self._numeric = any(is_number(cell) for cell in typical[-1].cells[self._left + 1 :])

        start = self._start(grid.head)
        if titles := [row for row in grid.head[:start] if not is_comment(row.cells[0])]:
            lines = listing([row.cells[_first_filled(row)] for row in titles], 2)
            file.notices.append(f"Skipped {counted(len(titles), 'line')} above the table: {lines}.")
        first = grid.head[start]
        above = grid.head[start - 1].cells if start else [""]
        if above[0] in ("#", "%") and self._is_marked_header(above[1:], first):
            start -= 1
            first = Row(grid.head[start].line, above[1:])
        self.short_header = len(first.cells) == length - 1 and _extent(first) == self._right - 1
        """Whether the first row lacks the corner field, as R writes it."""
        if self.short_header:
            first = Row(first.line, ["", *first.cells])
        self.first = self._fit(first)
        self._later = [row for row in grid.head[start + 1 :] if not self._is_remark(row)]
        self.sample = [self._fit(row) for row in self._later if not self._is_note(row, length)]
        """The rows after the first that the layout can be judged by."""
        self._length = length

    def take_top(self, count: int) -> list[Row]:
        """The next rows, which have turned out to be more of the header."""
        taken, self.sample = self.sample[:count], self.sample[count:]
        self._later = [row for row in self._later if not taken or row.line > taken[-1].line]
        return taken

    def pack(self, labels: int) -> None:
        """Have the later lines left whole where they are regular."""
        if self.width == self._length:
            self._grid.bulk.length, self._grid.bulk.labels = self._length, labels

    def _is_marked_header(self, cells: list[str], first: Row) -> bool:
        """As NumPy's savetxt writes one. A sentence of just that length has no digits."""
        labelled = len(cells) > 5 or sum(not cell.isalpha() for cell in cells) >= len(cells) - 1
        whole = len(set(cells)) == len(cells) == len(first.cells) and all(map(is_word, cells))
        return labelled and whole and self._is_data(first)

    def later(self) -> Iterator[Row]:
        """Every row after the first. Can be read once."""
        notes: list[Row] = []
        for row in chain(self._later, self._grid.rest):
            if not row.packed and self._is_remark(row):
                continue
            if not row.packed and self._is_note(row, self._length):
                notes.append(row)
                continue
            yield from map(self._fit, notes)  # Rows follow, so these were no footer.
            notes.clear()
            yield self._fit(row)
        if notes:
            lines = listing([row.cells[_first_filled(row)] for row in notes], 2)
            self._file.notices.append(f"Skipped {counted(len(notes), 'line')} at the end: {lines}.")

    def _start(self, rows: list[Row]) -> int:
        """The index of the header or, without one, of the first row of data."""
        for index, row in enumerate(rows[:-1]):
            following = rows[index + 1]
            if is_comment(row.cells[0]):
                # A header may be marked as a comment, if it is the table's only one.
                fits = _extent(row) == self._right and (self._grid.delimiter != " " or (
                    row.cells[0] not in ("#", "%", "//")))  # fmt: skip
                if fits and not is_comment(following.cells[0]) and self._is_data(following):
                    return index
                if fits and self._is_data(row):
                    return index
            elif not self._is_title(row, following):
                return index
        return len(rows) - 1

    def _is_title(self, row: Row, following: Row) -> bool:
        if self._is_data(row) and _filled(row) > 2:
            return False
        if self._right - 1 <= _extent(row) <= self._right:
            if _filled(row) > 1 or self.width < 2:
                # Free text can fall into as many fields as the header has.
                rival = _extent(following) >= self._right - 1 and _filled(following) >= _filled(row)
                # Under a whole header, labels that repeat are units or groups.
                whole = len(set(row.cells)) == len(row.cells) <= _filled(row) + 1
                rival &= not whole or len(set(following.cells)) == len(following.cells)
                return rival and self._is_labels(row) and self._is_labels(following) and (
                    self._grid.delimiter == " " or _filled(following) > _filled(row))  # fmt: skip
            return _extent(row) < self._right and (self.width > 2 or not self._is_data(following))
        # A row of the wrong width is a broken header if no better one follows.
        return _filled(row) == 1 or not self._is_data(following) or not self._numeric

    def _is_data(self, row: Row) -> bool:
        """Whether a row ends as the table's own rows do, with a number."""
        return self._numeric and any(map(is_number, row.cells[self._left + 1 :][-3:]))

    def _is_labels(self, row: Row) -> bool:
        return self._numeric and all(is_word(cell) for cell in row.cells[1:] if cell)

    def _is_remark(self, row: Row) -> bool:
        """A comment, unless it is a full row whose name happens to start like one."""
        if not is_comment(row.cells[0]):
            return False
        bare = row.cells[0].strip()
        spaced = bare in ("#", "%", "//") or bare.startswith(("# ", "% ", "// "))
        full = len(row.cells) >= self._right >= _extent(row) and _filled(row) > 1
        return spaced or not full or (self._numeric and not self._is_data(row))

    def _is_note(self, row: Row, length: int) -> bool:
        """A lone field. In a full row it may be the name of a variable that has no values."""
        if self.width < 2 or (
            len(row.cells) > 1 and row.cells[-1].strip() and len(row.cells) == length
        ):
            return False
        if self._grid.delimiter == " ":
            return len(row.cells) != length and self._numeric and not any(map(is_number, row.cells))
        return _filled(row) == 1 and (
            len(row.cells) < length or " " in row.cells[self._left].strip()
        )

    def _fit(self, row: Row) -> Row:
        cells = row.cells
        if row.packed or len(cells) == self.width:
            return row
        outside = cells[: self._left] + cells[self._right :]
        if len(cells) < self._right or any(cell.strip() for cell in outside):
            found = len(cells) if len(cells) < self._right else _extent(row)
            raise self._file.error(
                f"there are {counted(found, 'field')} where the table has {self._right}. Fix the "
                f"line, or give the right {named('delimiter')}.",
                row.line,
            )
        return Row(row.line, cells[self._left : self._right])


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _first_filled(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell.strip())


def _extent(row: Row) -> int:
    return next(i for i in range(len(row.cells), 0, -1) if row.cells[i - 1].strip())
