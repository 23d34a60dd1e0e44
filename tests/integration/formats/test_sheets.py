"""Sheets of tags and colours, as text and as workbooks."""

import zipfile

import openpyxl
import pytest
from samples import file

import arboreal_store as arb
from arboreal_store import errors, notices
from arboreal_store.drawing.style import Style
from arboreal_store.formats.tables.tag_sheets import sheet_tags
from arboreal_store.formats.text.decoding import opened


def tags_in(source):
    with opened(source, None) as text:
        return {name: tags for _, name, tags in sheet_tags(text, None).rows}


def test_a_merged_cell_tags_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    rows = [["The loci"], ["name", "Place", None, "Year"], [None, "land", "town", None]]
    rows += [["t1", "Peru", "Lima", 2020], ["t2", None, "Cusco", "#N/A"], ["t3", "lost", None, 1]]
    for row in rows:
        book.active.append(row)
    for cells in "A1:D1", "A2:A3", "B2:C2", "D2:D3", "B4:B5", "B6:C9":
        book.active.merge_cells(cells)
    book.save(path := tmp_path / "tags.xlsx")
    assert tags_in(path) == {
        "t1": {"land": "Peru", "town": "Lima", "Year": "2020"},
        "t2": {"land": "Peru", "town": "Cusco"},
        "t3": {"land": "lost", "town": "lost", "Year": "1"},
    }


def test_cells_without_a_value_set_no_tag():
    sheet = "name,gene,year\nt1,#REF!,NA\nt2,NaN,2020\nt3,NA,None\nt4,<NA>,NaT\nt5,'#N/A,#DIV/0!\n"
    with notices.collecting() as warnings:
        tags = tags_in(file(sheet))
    assert tags == {
        "t1": {},
        "t2": {"year": "2020"},
        "t3": {"gene": "NA"},
        "t4": {},
        "t5": {"gene": "#N/A"},
    }
    assert "#REF! in line 2 and 6 more" in warnings[0] and "NA in line 4 stayed" in warnings[1]


def test_a_sheet_of_tags_needs_its_header(store, tmp_path):
    store.ingest(file("(a,b);(a,c);", "t"))
    (sheet := tmp_path / "tags.csv").write_text("t/1,Peru\nt/2,Chile\n")
    with pytest.raises(errors.InputError, match="no header"):
        store.tag_from_sheet(sheet)


@pytest.mark.parametrize(
    ("sheet", "title"),
    [
        ("a,red\nb,green\nc,#N/A\n", ""),
        ("Colours\n\na\tred\nb\tgreen\n", ""),
        ("a red\nb green\n", ""),
        ("red,a\ngreen,b\n", ""),
        ("tip,order\na,red\nb,green\n", "order"),
        ("strain,order\na,red\nb,green\n", "order"),
    ],
)
def test_colours_need_no_header(sheet, title, tmp_path):
    (path := tmp_path / "colours").write_text(sheet)
    assert Style(colours=path).values("abc") == (title, {"a": "red", "b": "green"})


def test_the_first_row_of_colours_is_drawn(desk):
    (desk.folder / "t.nwk").write_text("((a,b),c);")
    (desk.folder / "c.csv").write_text("a,Rodentia\nb,Primates\nc,Carnivora\n")
    done = desk.run("draw", "t.nwk", "--colours", "c.csv", "-o", "t.svg")
    assert "no value" not in done.stderr
    assert Style(colours={"a": float("nan"), "b": 1}).values() == ("", {"b": "1"})


def workbook(path, rows, after="", strings=""):
    links = "".join(
        f'<Relationship Id="{kind}" Type="x/{kind}" Target="{kind}.xml"/>'
        for kind in ("worksheet", "sharedStrings")
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", '<w><sheet name="S" r:id="worksheet"/></w>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<links>{links}</links>")
        archive.writestr("xl/sharedStrings.xml", f"<sst>{strings}</sst>")
        archive.writestr("xl/worksheet.xml", f"<w><sheetData>{rows}</sheetData>{after}</w>")


def row(*texts, more="", number=None):
    cells = "".join(f'<c t="inlineStr"><is><t>{text}</t></is></c>' for text in texts)
    return (f'<row r="{number}">' if number else "<row>") + cells + more + "</row>"


def table(rows=3000, first="", each=""):
    body = "".join(row("t" if at == rows - 1 else f"r{at}", "x", more=each) for at in range(rows))
    return row("name", "key", more=first) + body


def merged(cells):
    return f'<mergeCells><mergeCell ref="{cells}"/></mergeCells>'


FAR = '<c r="XFD1"><v>1</v></c>'
SHARED = '<c t="s"><v>0</v></c>'
WORKBOOKS = {
    "a styled far cell": (lambda: [table(each='<c r="XFD1" s="1"/>')], None),
    "a far heading": (lambda: [table(first=FAR)], None),
    "a styled last row": (lambda: [table() + '<row r="4000000000"><c s="1"/></row>'], None),
    "a tall merged range": (lambda: [table(), merged("B2:B4000000000")], None),
    "a whole merged sheet": (lambda: [table(), merged("B2:XFD1048576")], None),
    "a huge row number": (lambda: [table() + row("a", number=4 * 10**9)], "4,000,000,000"),
    "far values": (lambda: [table(each=FAR)], "times its size"),
    "one long string": (
        lambda: [table(each=SHARED * 20), "", f"<si><t>{'x' * 100_000}</t></si>"],
        "times its size",
    ),
    "one huge string": (
        lambda: [table(each=SHARED * 20), "", f"<si><t>{'x' * 4_000_000}</t></si>"],
        "a cell has more than",
    ),
    "many elements": (lambda: [table(), "<a/>" * 10**7], "times its size"),
    "deep elements": (lambda: [table(), "<a>" * 10**6], "nested too deeply"),
}


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_a_small_workbook_is_read_or_refused_within_a_gigabyte(kind, desk):
    make, cause = WORKBOOKS[kind]
    workbook(desk.folder / "tags.xlsx", *make())
    with arb.Store(desk.location) as store:
        store.ingest(file("(a,b);", "t"))
        done = desk.run(
            *("tags", "import", "tags.xlsx"),
            status=1 if cause else 0,
            capped=True,
        )
        assert store.show("t").tags == ({} if cause else {"key": "x"})
    assert cause is None or cause in done.stderr
