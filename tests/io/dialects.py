"""Tables written in the many ways that people and programs write them."""

import bz2
import gzip
import io
import lzma
import zipfile

import openpyxl
import shapefile


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(sheets, whole_numbers="General"):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in (cell for row in sheet for cell in row if isinstance(cell.value, int)):
            cell.number_format = whole_numbers
    book.save(content := io.BytesIO())
    return content.getvalue()


def shp(lines):
    with shapefile.Writer(shp=(content := io.BytesIO())) as writer:
        writer.line(lines)
    return content.getvalue()


def written(random, header, rows):
    """The bytes of a table of text and floats, in a dialect drawn from `random`."""

    def sometimes():
        return random.random() < 0.3

    if random.random() < 0.05:
        return workbook({"Table": [["A title"], header, *rows]})
    encoding = random.choice(
        ["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp932", "latin-1"]
    )
    separator = random.choice([" ", "   ", "\t", ",", ", ", ";", "|"])
    point = "," if "," not in separator and sometimes() else "."
    minus = "−" if encoding.startswith("utf") and sometimes() else "-"
    style = random.choice(["{}", "{}", "{:.8f}", "{:+.8f}", "{:.9E}"])
    quoted, end = sometimes(), separator if sometimes() else ""

    def line(cells):
        texts = [
            (f'"{cell}"' if quoted else cell)
            if isinstance(cell, str)
            else style.format(cell).replace(".", point).replace("-", minus)
            for cell in cells
        ]
        return separator.join(texts) + end

    case = random.choice([str, str.upper, str.lower])
    title = {"cp932": "電子基準点の表", "latin-1": "Réseau de Zürich"}.get(
        encoding, "Table 2. Survey of 1999 to 2020"
    )
    lines = [random.choice(["", "# "]) + title] * sometimes() + [""] * sometimes()
    lines += [random.choice(["", "", "# "]) + line(map(case, header)), *map(line, rows)]
    if sometimes():
        lines.insert(random.randrange(len(lines) + 1), random.choice(["", separator * len(header)]))
    newline = random.choice(["\n", "\r\n", "\r"])
    content = (newline.join(lines) + newline * random.randrange(3)).encode(encoding)
    return random.choice([bytes] * 6 + [gzip.compress, bz2.compress, _xz, _zip])(content)


def _xz(content):
    return lzma.compress(content, preset=0)


def _zip(content):
    return zipped({"table.txt": content})
