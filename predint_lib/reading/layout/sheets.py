"""Chooses among the sheets of a workbook or the tables of a database, and names those with data that it passes over."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase

from predint_lib.common.fixes import Edit
from predint_lib.common.labels import folded
from predint_lib.errors import InputError, Note, listing, suggestion
from predint_lib.reading.cells import is_number
from predint_lib.reading.grid import Sheet
from predint_lib.reading.layout.page import Page
from predint_lib.reading.options import ColumnRequest, ReadOptions
from predint_lib.reading.texts import Part


def choose_sheets(
    sheets: list[Sheet], key: str, name: str, options: ReadOptions, request: ColumnRequest
) -> Iterator[Page]:
    """`key` is the config key that names them."""
    if not sheets:
        raise InputError(f"{name} has no {key} with cells. Save the table as xlsx or CSV.")
    choice = _Choice(sheets, key, name, options, request)
    given = getattr(options, key)
    if not sheets[0].title:
        yield choice.page(sheets[0])
    elif given is None:
        yield choice.best()
    else:
        yield from choice.named([given] if isinstance(given, str) else given)


def header_names(page: Page) -> set[str]:
    return {folded(cell) for cell in page.header[1] if cell and not is_number(cell)} if page.has_rows else set()


def _has_numbers(page: Page) -> bool:
    return any(sum(map(is_number, column.texts[:50])) > 2 for column in page.grid.columns)


class _Choice:
    def __init__(self, sheets: list[Sheet], key: str, name: str, options: ReadOptions, request: ColumnRequest) -> None:
        self.sheets = {sheet.title: sheet for sheet in sheets}
        self.key, self.name, self.options, self.request = key, name, options, request

    def page(self, sheet: Sheet, among_sheets: bool = False) -> Page:
        grid, turned = sheet.grid(), self.options.transposed
        grid = grid.transposed(self.name) if turned and len(grid) and grid.columns else grid
        part = Part(self.name, sheet.title, grid.detected, turned, among_sheets, grid.day_zero)
        has_column = among_sheets or (sheet.title and "sheet" in self.request.wanted)
        return Page(grid, part, self.options, self.request, {"sheet": sheet.title} if has_column else {})

    def best(self) -> Page:
        """The sheet that has the most of the columns; a visible one before a hidden one."""
        best, ranks, headers = None, {}, {}
        for title, sheet in self.sheets.items():
            page = self.page(sheet)
            fit = page.header[2]
            rank = fit.wanted, page.has_rows, sheet.visible, fit.optional
            best = page if best is None or rank > ranks[best.part.sheet] else best
            ranks[title], headers[title] = rank, header_names(page)
        assert best is not None
        chosen, wanted = best.part.sheet, set(map(folded, best.sought.wanted))
        rivals = [title for title in ranks if ranks[title] == ranks[chosen] and headers[title]]
        if len(rivals) > 1 and (wanted <= headers[chosen] or all(headers[each] == headers[chosen] for each in rivals)):
            lacking = [name for name in best.sought.wanted if folded(name) not in headers[chosen]]
            raise self._several(rivals, lacking)
        for title, names in headers.items():
            if title not in (chosen, *self.options.other_sheets) and resembles(names, headers[chosen], wanted):
                lacking = [name for name in best.sought.wanted if folded(name) not in names]
                best.grid.notes.append(self._passed_over(title, chosen, lacking))
        return best

    def _several(self, rivals: list[str], lacking: list[str]) -> InputError:
        found = f"more than one {self.key}: {listing([repr(rival) for rival in rivals])}"
        if self.key != "sheet":
            remedy = "Name the one to read with `table`, or a view of them all."
            return InputError(f"{self.name} has the columns in {found}. {remedy}")
        text = f"{self.name} has the columns on {found}. If only one belongs to this study, name it under `sheet`."
        if lacking:
            text = (
                f"{self.name} has like tables on {found}, none with a column {lacking[0]!r}. "
                f"If the sheets' names are what {lacking[0]!r} stands for, write the column `sheet` in its place."
            )
        fix = self.request.fix(Edit("sheet", "*" if len(rivals) == len(self.sheets) else rivals))
        return InputError(f"{text} If each holds a part of the history, read them all.", fix)

    def _passed_over(self, title: str, chosen: str, lacking: list[str]) -> Note:
        hidden = "" if self.sheets[title].visible else "hidden "
        text = f"{self.name} was read from the {self.key} {chosen!r}. Its {hidden}{self.key} {title!r} has a like table"
        text += f" without the column {listing([repr(name) for name in lacking])}" if lacking else ""
        mend = "give its columns the same names and " if lacking else ""
        both = "read both" if self.key == "sheet" else "read a view of both"
        return Note(
            "sheet_passed_over",
            f"{text}, which was not read.",
            f"If it is no part of the history, name {chosen!r} under `{self.key}`. If it is, {mend}{both}.",
            fix=self.request.fix(Edit("sheet", [chosen, title])) if self.key == "sheet" else (),
        )

    def named(self, given: Sequence[str]) -> Iterator[Page]:
        """A pattern passes over the sheets that have none of the columns, such as a cover."""
        titles = {title: self._title(each) is not None for each in given for title in self._titles(each)}
        is_one = len(given) == 1 and all(titles.values())
        notes, last = [], None
        for title, is_named in titles.items():
            page = self.page(self.sheets[title], among_sheets=not is_one)
            if is_named or page.header[2].wanted or (page.has_rows and not page.sought.wanted):
                yield from [last] if last else []
                last = page
            elif page.grid.filled.any():
                text = f"{self.name}, sheet {title!r}, has none of the study's columns and was not read."
                advice = "If it holds data, name its columns as on the other sheets. If not, list those under `sheet`."
                notes.append(Note("sheet_passed_over", text, advice if _has_numbers(page) else ""))
        last = last or self.page(self.sheets[next(iter(titles))])
        last.grid.notes += notes
        if unread := [repr(title) for title in self.sheets if title not in titles]:
            last.part.detected[f"{self.key}s not read"] = listing(unread)
        yield last

    def _title(self, given: str) -> str | None:
        alike = [title for title in self.sheets if folded(title) == folded(given)]
        if given in self.sheets or len(alike) == 1:
            return given if given in self.sheets else alike[0]
        is_position = given.isdecimal() and 1 <= int(given) <= len(self.sheets)
        return list(self.sheets)[int(given) - 1] if is_position else None

    def _titles(self, given: str) -> list[str]:
        if title := self._title(given):
            return [title]
        offered = [title for title in self.sheets if title not in self.options.other_sheets]
        if matching := [title for title in offered if fnmatchcase(title.casefold(), given.casefold())]:
            return matching
        raise InputError(f"{self.name} has no `{self.key}` {given!r}. {suggestion(given, self.sheets)}")


def resembles(names: set[str], chosen: set[str], wanted: set[str]) -> bool:
    """Whether a header has the wanted names, or is mostly the chosen header with other names in their place."""
    lacking, others = wanted - names, names - chosen
    respelt = sum(bool(get_close_matches(name, others, 1, 0.75)) for name in chosen - names)
    is_mostly_same = 2 * (len(names & chosen) + respelt) > min(len(chosen), max(len(names), 2))
    return bool(names) and len(others) >= len(lacking) and (is_mostly_same or (bool(wanted) and not lacking))
