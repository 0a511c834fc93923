"""Header rows above the last one, such as Male and Female, each over a block of columns."""

from collections import Counter
from collections.abc import Iterator, Sequence

from predint_lib.common.fixes import setting
from predint_lib.common.labels import folded
from predint_lib.errors import InputError
from predint_lib.reading.layout.page import Page


def upper_headers_advice(lower: Sequence[str]) -> str:
    names = ", ".join(repr(name) for name in list(dict.fromkeys(filter(None, lower)))[:6])
    return (
        f"Set {setting('upper_headers', ['block'])}: the columns then have the names of the lower row ({names}), "
        f"and the column `block` holds the upper one. Keep the blocks apart with {setting('by', ['block'])}."
    )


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
