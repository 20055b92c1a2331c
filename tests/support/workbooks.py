"""Workbooks for tests: as openpyxl saves them, and then with their XML edited."""

import io
import zipfile

import openpyxl

SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows, merged=(), change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    change(book.active)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def edited(data, old, new, part=SHEET):
    """The workbook with some text replaced in one of its parts."""
    source = zipfile.ZipFile(io.BytesIO(data))
    assert old.encode() in source.read(part)
    with zipfile.ZipFile(saved := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            content = source.read(name)
            if name == part:
                content = content.replace(old.encode(), new.encode())
            archive.writestr(name, content)
    return saved.getvalue()


def with_merged(data, *ranges):
    """Merge cells without clearing them or, as openpyxl would, making an object for each."""
    merges = "".join(f'<mergeCell ref="{cells}"/>' for cells in ranges)
    return edited(data, "</sheetData>", f"</sheetData><mergeCells>{merges}</mergeCells>")


def with_shared_strings(data, items):
    """Add the table of texts that Excel keeps apart from the cells. `items` is its XML."""
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/sharedStrings"
    link = f'<Relationship Id="texts" Type="{kind}" Target="texts.xml"/></Relationships>'
    saved = io.BytesIO(edited(data, "</Relationships>", link, "xl/_rels/workbook.xml.rels"))
    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/texts.xml", f"<sst>{items}</sst>")
    return saved.getvalue()
