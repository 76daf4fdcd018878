"""What the caller asked for."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass
class Request:
    """The options of one read."""

    asked: Mapping[str, str | None]  # A header or a column's number, for each keyword.
    decimal: str | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    fewest_columns: int = 1

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        given = {keyword: name for keyword, name in self.asked.items() if name is not None}
        for keyword, name in given.items():
            if isinstance(name, bool) or not isinstance(name, str | int) or not str(name).strip():
                raise ValueError(
                    f"with a file, {keyword} must be a column's header or its number counted "
                    f"from 1, not {name!r:.60}."
                )
        self.columns = {keyword: str(name).strip() for keyword, name in given.items()}
        self.names = {name_key(name) for name in self.columns.values() if not name.isdecimal()}
        numbers = [int(name) for name in self.columns.values() if name.isdecimal()]
        self.needs_several_columns = max([self.fewest_columns, *numbers]) > 1


def name_key(name: str) -> str:
    """Reduce a header to what is compared: no case, no spaces, one Unicode form."""
    key = "".join(unicodedata.normalize("NFKC", name).casefold().split())
    return key.removeprefix("#") or key  # numpy.savetxt writes its header as a comment.
