"""What the caller asked for, and how messages refer to it."""

import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class Request:
    """The options of one read."""

    column: str | None
    weights: str | None
    decimal: str | None

    @property
    def names(self) -> set[str]:
        """The normalised headers asked for, without the columns asked for by number."""
        asked = (self.column, self.weights)
        return {name_key(name) for name in asked if name and not name.strip().isdecimal()}

    @property
    def needs_several_columns(self) -> bool:
        """Whether a file of one column could not satisfy the request."""
        column = (self.column or "").strip()
        return self.weights is not None or (column.isdecimal() and int(column) > 1)


class LineError(ValueError):
    """A mistake on one line; the reader adds the file's name."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


def name_key(name: str) -> str:
    """Reduce a header to what is compared: no case, no spaces, one Unicode form."""
    key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return key.removeprefix("#") or key  # numpy.savetxt writes its header as a comment.


def option(name: str, value: str) -> str:
    """Spell an option for both the command line and Python."""
    return f'--{name} {value} ({name}="{value}")'


def shown(cell: str) -> str:
    """Quote a cell for a message, shortened if it is long."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")
