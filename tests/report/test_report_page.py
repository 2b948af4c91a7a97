"""The HTML report is self-contained, escapes users' text, and fits each width of screen."""

import base64
import io
from html.parser import HTMLParser

from made_up_tables import AWKWARD, ELEVEN, TWELVE, named, power
from PIL import Image

from mcengine.report.fitting import total_width
from mcengine.report.html import SCREENS, for_each_screen
from mcengine.report.layouts import lay_out
from mcengine.report.page import Rerun, Section, write_page


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_page_holds_its_tables_plots_and_rerun_command(tmp_path):
    sections = [
        Section("Preface", ["First.", "Second."]),
        Section("Weibull", table=power(sizes=[10, 20])),
        Section("Classes", table=named("classes", "gamma:2")),
    ]
    for name in "ab":
        write_page(tmp_path / name, "My study", sections, Rerun("mcengine run study.toml", "seed = 1\nn = 5"))
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    page = Page(tmp_path / "a")
    wanted = {"My study", "Second.", "0.100", "0.102", "holds", "mcengine run study.toml", "seed = 1\nn = 5"}
    assert wanted <= set(page.texts)
    assert any("at most ±0.004" in text for text in page.texts)

    links = {attributes["href"] for _, attributes in page.tags if "href" in attributes}
    assert links == {f"#{attributes['id']}" for _, attributes in page.tags if "id" in attributes}
    _legend, source = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    image = Image.open(io.BytesIO(base64.b64decode(source.removeprefix("data:image/png;base64,"))))
    assert image.convert("L").getextrema()[0] < 50 < 250 < image.convert("L").getextrema()[1]


def test_users_text_is_not_read_as_html(tmp_path):
    hostile = '"></title></pre><script>alert(1)</script>{{ 7 * 7 }}'
    section = Section(hostile, [hostile], power(AWKWARD, ["<b>", "lfr:1"]))
    write_page(tmp_path / "page.html", hostile, [section], Rerun(hostile, hostile))
    page = Page(tmp_path / "page.html")
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert page.texts.count(hostile) == 7  # title twice, heading twice, paragraph, command and study
    assert set(AWKWARD) <= set(page.texts)


def test_each_screen_gets_every_number_in_pieces_that_fit_it(tmp_path):
    table = power(ELEVEN[:5], TWELVE[:2], [10, 20])
    [grid] = lay_out(power(ELEVEN, TWELVE)).grids
    versions = for_each_screen(grid)
    assert [screen for screens, _ in versions for screen in screens.split()] == list(SCREENS)
    for screens, pieces in versions:
        assert max(map(total_width, pieces)) <= SCREENS[screens.split()[-1]]
        assert [column for piece in pieces for column in piece.columns] == grid.columns
    write_page(tmp_path / "page.html", "", [Section("Power", table=table)], Rerun(""))
    widths = [
        int(attributes["width"]) for tag, attributes in Page(tmp_path / "page.html").tags if tag == "img"
    ]
    assert len(widths) == 3
    assert max(widths) <= 340  # What a phone of 360 pixels leaves.
