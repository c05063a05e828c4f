"""Prints figures as the docs show them."""

from collections.abc import Iterable, Mapping, Sequence


def print_table(titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"| {' | '.join(titles)} |\n|{'---|' * len(titles)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def print_figures(figures: Mapping[str, object]) -> None:
    """Print a table of one row, from its values by title."""
    print_table(list(figures), [list(figures.values())])
