"""Cuts a sheet into blocks with a header each.

Blocks stand one under another, as appended exports do, or side by side under upper headers such as Male and Female.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from predint_lib.common.arrays import Ints
from predint_lib.common.fixes import Edit, Fix
from predint_lib.common.labels import folded
from predint_lib.errors import InputError, Note, listing
from predint_lib.reading.cells import is_missing, is_number
from predint_lib.reading.grid import Column, column_letters
from predint_lib.reading.layout.page import SEARCHED_ROWS, UNNAMED, Body, Page, holds_numbers, name_columns
from predint_lib.reading.layout.sections import Sections
from predint_lib.reading.options import ColumnRequest

_FEWEST_ROWS_ABOVE = 3


def find_blocks(page: Page) -> Iterator[Body]:
    grid, depth = page.grid, len(page.options.upper_headers)
    if not grid.filled.any():
        raise InputError(f"{page.title} is empty. It needs a row of column names and, under it, the data.")
    best, cells, _ = page.header
    if best >= len(grid):
        raise InputError(f"{page.title} has fewer header rows than `upper_headers` names.")
    headers, unfit = _header_rows(page)
    rows = {position: grid.row(position) for position in headers}
    # A mere repeat of the header starts no new block.
    starts = [now for now, last in zip(headers, [None, *headers], strict=False) if depth or rows[now] != rows.get(last)]  # type: ignore[arg-type]
    sections, notes = Sections(page, headers), grid.notes
    for start, end in zip(starts, [*(each - depth for each in starts[1:]), len(grid)], strict=True):
        for header, labels in split_by_upper_headers(page, start, cells if start == best else rows[start]):
            body = _body(page, start, header, np.arange(start + 1, end), labels)
            body.notes, notes = list(notes), []
            sections.apply(body)
            _warn_of_unfit_headers(body, unfit)
            if start == starts[0]:
                _warn_of_rows_above(body, start - depth)
            yield body


def _header_rows(page: Page) -> tuple[list[int], list[int]]:
    """The best header and the rows with mostly its names: those that have the study's columns, and the others."""
    grid, (best, cells, _) = page.grid, page.header
    names = {folded(cell) for cell in cells if cell and not is_number(cell)}
    initials, shared = {name[:1] for name in names}, np.zeros(len(grid), np.int32)
    for column in grid.columns:
        shared += column.where(lambda text: text[:1].casefold() in initials and folded(text) in names)
    wanted = names & set(map(folded, page.sought.wanted)) & set(map(folded, grid.row(best)))
    alike = np.flatnonzero((2 * shared > np.minimum(grid.filled, len(names))) & (shared > 1)).tolist()
    found = [each for each in alike if wanted <= set(map(folded, grid.row(each)))]
    headers = sorted({best, *(each for each in found if each >= len(page.options.upper_headers))})
    return headers, sorted(set(alike) - set(headers))


def _body(page: Page, position: int, header: list[str | None], rows: Ints, labels: dict[str, str]) -> Body:
    """`header` is None for the columns of other blocks."""
    grid, request = page.grid, page.request
    place = page.title + "".join(f", under {label!r}," for label in labels.values())
    try:
        indices = name_columns([cell or "" for cell in header], page.sought, place)
    except InputError as error:
        remedy, fix = _remedy(page)
        raise InputError(f"{error} {remedy}".strip(), fix) from None
    if not indices:
        raise InputError(f"{place} has no row of column names. Add one above the data.")
    unnamed = {f"column {column_letters(index + 1)}": index for index, cell in enumerate(header) if cell == ""}
    indices |= {name: unnamed.pop(name) for name in request.names if name in unnamed and name not in indices}
    for name in request.wanted:
        if UNNAMED.fullmatch(name) and name not in indices:
            raise InputError(f"{place} has no column {name!r}: that names a column without a header.")
    for name in indices.keys() & {*labels, page.options.sections}:
        raise InputError(f"{place} has a column {name!r} already. Give `upper_headers` or `sections` another name.")
    detected = page.part.detected | ({"header row": str(position + grid.first_row)} if grid.first_row else {})
    columns = {name: grid.columns[index] for name, index in indices.items()}
    body = Body(replace(page.part, detected=detected), grid, page.options, request, position, columns, rows, unnamed)
    own = set(map(folded, columns))
    body.made = {name: Column.filled(text, len(grid)) for name, text in page.labels.items() if name not in own}
    body.made |= {name: Column.filled(text, len(grid)) for name, text in labels.items()}
    return body


def _remedy(page: Page) -> tuple[str, Fix]:
    """The key that may bring the study's columns to light."""
    grid, (position, cells, fit), wanted = page.grid, page.header, set(map(folded, page.sought.wanted))
    sides = [set(map(folded, column.texts[column.codes[:SEARCHED_ROWS]])) for column in grid.columns[:3]]
    if fit.wanted < len(wanted) and any(wanted <= side for side in sides):
        fix = page.request.fix(Edit("transposed", not page.options.transposed))
        return "The table looks transposed, with the names down its side. If so, turn it.", fix
    for upper in (position - 1, position):
        if 0 <= upper < len(grid) - 1 and not page.options.upper_headers:
            pair = grid.row(upper), grid.row(upper + 1)
            has_names = wanted <= {folded(cell) for row in pair for cell in row} and not any(map(is_number, pair[1]))
            if has_names and any(pair[0][1:]) and len(cells) > 2:
                advice, fix = _upper_headers_remedy(pair[1], page.request)
                return f"The header seems to have two rows. {advice}", fix
    if fit.wanted:
        return "", ()
    if page.part.detected["format"] == "text":
        return "If the names look garbled or run together, set `encoding` or `separator`.", ()
    return "If the table is on another sheet, set `sheet`." if "sheet" in page.part.detected else "", ()


def _warn_of_unfit_headers(body: Body, positions: list[int]) -> None:
    """To leave such a row out would read the rows under it by the wrong names, if its columns are in another order."""
    if (unfit := np.isin(body.rows, positions)).any():
        text = f"{body.place(unfit)}: this looks like another header, but lacks one of the study's columns."
        note = Note("unfit_header", text, "Give its columns the same names as the first header has.")
        body.doubt(note, slice(int(unfit.argmax()), None))


def _warn_of_rows_above(body: Body, end: int) -> None:
    """Titles and facts stand above a header, but not row after row of numbers in the study's own columns."""
    values = [body.columns[name] for name in body.request.values if name in body.columns]
    above = [
        position
        for position in range(end)
        if any(is_number(column.text(position)) for column in values)
        and 3 * body.grid.filled[position] > 2 * len(body.columns)
        and not any(cell.endswith((":", "=")) for cell in body.grid.row(position))
    ]
    if len(above) >= _FEWEST_ROWS_ABOVE or (body.grid.filled[above] > 2).any():
        rows = body.part.rows_text([position + body.grid.first_row for position in above])
        text = f"{body.part.name}, {rows}: this looks like data, but stands above the header and was not read."
        body.notes.append(Note("rows_above_header", text, "If it is data, put the same column names above it."))


def _upper_headers_remedy(lower: Sequence[str], request: ColumnRequest) -> tuple[str, Fix]:
    names = listing([repr(name) for name in dict.fromkeys(filter(None, lower))])
    advice = (
        f"Call the columns by the names of the lower row ({names}). Make the upper row a column, and give each of "
        "its blocks its own limits."
    )
    return advice, request.fix(Edit("upper_headers", ["block"]), apart="block")


def split_by_upper_headers(page: Page, row: int, cells: list[str]) -> Iterator[tuple[list[str | None], dict[str, str]]]:
    """Each block's header, which has None for the columns of the others, and its labels from the upper rows."""
    names, grid = page.options.upper_headers, page.grid
    if not names:
        yield list(cells), {}
        return
    lowest, upper = grid.row(row), [grid.row(each) for each in range(row - len(names), row)]
    header = [own or next(filter(None, above[::-1]), "") for own, *above in zip(lowest, *upper, strict=True)]
    blocks: dict[tuple[str, ...], list[int]] = {}
    labels = [""] * len(names)
    for index, own in enumerate(lowest):
        # An upper header holds until the next. A new one also ends those under it.
        for level, texts in enumerate(upper):
            ends = any(top == row - len(names) + level and right == index - 1 for top, _, right in grid.spans)
            if texts[index] or ends:
                labels[level:] = [texts[index] if own else "", *[""] * (len(names) - level - 1)]
        if any(labels):
            blocks.setdefault(tuple(labels), []).append(index)
    blocks = _without_shared_columns(blocks, [folded(cell) for cell in header])
    if not blocks:
        raise InputError(f"{page.title} has no header above its column names, as `upper_headers` says. Leave it out.")
    apart = {index for indices in blocks.values() for index in indices}
    for found, indices in blocks.items():
        own_header = [cell if index in indices or index not in apart else None for index, cell in enumerate(header)]
        yield own_header, dict(zip(names, found, strict=True))


def _without_shared_columns(
    blocks: dict[tuple[str, ...], list[int]], names: list[str]
) -> dict[tuple[str, ...], list[int]]:
    """Where blocks repeat their names, one with no such name describes the whole row, as remarks at the end do."""
    uses = Counter(name for indices in blocks.values() for name in {names[index] for index in indices} if name)
    if max(uses.values(), default=0) < 2:
        return blocks
    blocks = {labels: indices for labels, indices in blocks.items() if any(uses[names[each]] > 1 for each in indices)}
    last = blocks[next(reversed(blocks))]
    while uses[names[last[-1]]] == 1:
        last.pop()
    return blocks


def sort_unnamed_columns(body: Body) -> None:
    beside: dict[str, list[str]] = {}
    values = {id(body.columns[name]): name for name in body.request.values if name in body.columns}
    owners = {index: values[id(column)] for index, column in enumerate(body.grid.columns) if id(column) in values}
    for name, index in body.unnamed.items():
        column = body.grid.columns[index]
        filled = np.count_nonzero(column.codes[body.rows])
        if not holds_numbers(column, body.rows):
            body.columns |= {name: column} if filled and name not in body.columns else {}
        elif index - 1 in owners and (2 * filled > len(body.rows) or _is_under_merged_header(body, index)):
            owners[index] = owners[index - 1]
            beside.setdefault(owners[index], []).append(name)
    for owner, names in beside.items():
        text = f"{body.part.name} has numbers without a header of their own beside {owner!r}, which were not read"
        text += f": {listing(names)}."
        first = {index: body.grid.columns[index].text(body.rows[0]) for index in sorted(owners)}
        lower = [cell for index, cell in first.items() if owners[index] == owner]
        if all(cell and not is_number(cell) and not is_missing(cell) for cell in lower):
            text += " The header seems to have a second row."
            advice, fix = _upper_headers_remedy(lower, body.request)
        else:
            advice = "Give them a header or, if they are replicates, read them all as the column 'value'."
            fix = body.request.fix(Edit("replicates", [owner, *names]), *_response_as_value(body.request, owner))
        body.doubt(Note("unnamed_columns", text, advice, fix=fix))


def _response_as_value(request: ColumnRequest, response: str) -> Iterator[Edit]:
    if stated := request.stated:
        left, sign, right = stated.response_text.partition("~")
        before, found, after = left.rpartition(response)
        yield from [Edit(stated.response_key, f"{before}value{after}{sign}{right}")] if found else ()


def _is_under_merged_header(body: Body, index: int) -> bool:
    return any(row == body.header and left < index <= right for row, left, right in body.grid.spans)
