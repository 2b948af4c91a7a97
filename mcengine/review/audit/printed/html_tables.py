"""Reading the tables of a web page as rows of plain text."""

import re
from html.parser import HTMLParser

_BLOCKS = ("p", "caption", "h1", "h2", "h3", "h4", "figcaption")
_HIDDEN = ("style", "script", "title", "nav", "pre")
_MAX_SPAN = 200


def is_html(content: bytes) -> bool:
    """Return whether a file holds an HTML table."""
    return bool(re.search(rb"(?i)<table[\s>]", content) and re.search(rb"(?i)<t[dh][\s>]", content))


def html_rows(text: str) -> list[tuple[int, list[str], bool]]:
    """Return the line number and the cells of each row, and whether it is a caption or heads a section.

    A caption or a paragraph is a row of one cell. A cell that spans several columns is repeated in each.
    """
    parser = _RowParser()
    parser.feed(text)
    parser.close()
    return parser.rows


class _RowParser(HTMLParser):
    """A parser that collects `rows`. End tags of cells and rows are optional in HTML."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[int, list[str], bool]] = []
        self._block = ""
        self._row: list[str] | None = None
        self._text: list[str] | None = None
        self._span = (1, 1)
        # For each column, the number of further rows that a cell from above covers.
        self._covered: dict[int, int] = {}
        # The tag of the element that is being skipped, and how many such tags are open.
        self._hidden, self._depth = "", 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value or "" for name, value in attrs}
        classes = attributes.get("class", "").split()
        if self._depth:
            self._depth += tag == self._hidden
        elif tag in _HIDDEN or ("cut" in classes and "wide" not in classes):
            # mcengine's pages repeat each table for narrower screens.
            self._hidden, self._depth = tag, 1
        elif tag == "tr":
            self._end_row()
            self._row = []
        elif tag in ("td", "th"):
            self._end_text()
            self._row, self._text = self._row or [], []
            self._span = (_span(attributes.get("colspan", "")), _span(attributes.get("rowspan", "")))
        elif tag in _BLOCKS and self._row is None:
            self._end_text()
            self._block, self._text = tag, []
        else:
            self.handle_data({"sub": "_", "sup": "^", "br": " "}.get(tag, ""))

    def handle_endtag(self, tag: str) -> None:
        if self._depth:
            self._depth -= tag == self._hidden
        elif tag in ("tr", "table"):
            self._end_row()
        elif tag in ("td", "th") or (tag in _BLOCKS and self._row is None):
            self._end_text()

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._depth:
            self._text.append(data)

    def close(self) -> None:
        super().close()
        self._end_row()

    def _end_text(self) -> None:
        if self._text is None:
            return
        text, self._text = " ".join("".join(self._text).split()), None
        if self._row is None:
            self.rows.append((self.getpos()[0], [text], self._block != "p"))
            return
        while self._covered.get(len(self._row)):
            self._row.append("")
        across, down = self._span
        for _ in range(across):
            self._covered[len(self._row)] = down
            self._row.append(text)

    def _end_row(self) -> None:
        self._end_text()
        if self._row:
            self.rows.append((self.getpos()[0], self._row, False))
            self._covered = {column: count - 1 for column, count in self._covered.items() if count > 1}
        self._row = None


def _span(text: str) -> int:
    return min(max(int(text), 1), _MAX_SPAN) if re.fullmatch(r"[0-9]{1,9}", text) else 1
