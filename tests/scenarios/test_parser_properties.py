"""Two properties of the parsers, on seeded random input.

Any text gives a finite value or a clear refusal, and what is written reads back the same. The
writers here share no code with the parsers. No test measures time: the long inputs are such that
a parser that backtracks on them would not finish for many minutes.
"""

import csv
import datetime as dt
import json
import math
import random
import re
import struct
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pytest
import shapely

from scenarios.errors import InputError
from scenarios.files.formats.grid import GEOMETRY
from scenarios.files.formats.kml import read_kml
from scenarios.files.measurements.patterns import read_pattern
from scenarios.files.places.values import read_values
from scenarios.files.spelling.dates import date_readings, may_be_year_first, read_lone_date
from scenarios.files.spelling.notation import read_angle, read_position, read_shape
from scenarios.files.spelling.numbers import number_readings
from scenarios.files.tables.reading import read_table
from scenarios.keys.tables import TableSpec

pytestmark = pytest.mark.filterwarnings("error")

CELLS, FILES = 1000, 150  # how many are tried for each property
LONG = 500_000


@pytest.fixture
def rng():
    return random.Random(1)


# Writers. Each gives a text, and what it means.


def write_angle(rng, letters):
    """`letters` are those of the positive and the negative hemisphere."""
    d, m, s = rng.randrange(90 if letters == "NS" else 180), rng.randrange(60), rng.randrange(60)
    sign = rng.choice([1, -1])
    letter, minus = (letters[0], "") if sign > 0 else (letters[1], "-")
    padded = str(d).zfill(2 if letters == "NS" else 3)
    exact, decimal = d + m / 60 + s / 3600, round(d + rng.random(), 6)
    lettered = [
        (f"{decimal:.6f} {letter}", decimal),
        (f"{letter} {decimal:.6f}", decimal),
        (f"{decimal:.6f}°{letter.lower()}", decimal),
        (f"{d}°{m}'{s}\"{letter}", exact),
        (f"{d}° {m}′ {s}.25″ {letter}", exact + 0.25 / 3600),
        (f"{d}°{m}'{letter}", d + m / 60),
        (f'{d}°{s}"{letter}', d + s / 3600),
        (f"{d} {m} {s} {letter}", exact),
        (f"{d}d{m}m{s}s{letter}", exact),
        (f"{d}{letter}{m:02}'{s:02}\"", exact),
        (f"{padded}-{m:02}-{s:02}{letter}", exact),
        (f"{padded}{m:02}{s:02}{letter}", exact),
        (f"{padded}{m:02}.{s:03}{letter}", d + (m + s / 1000) / 60),
    ]
    signed = [
        (f"{minus}{decimal}", decimal),
        (f"{minus}{decimal:.6f}".replace(".", ",").replace("-", "−"), decimal),
        (f"{minus}{decimal:.9E}", decimal),
        (f"{minus}{d}°{m}'{s}\"", exact),
        (f"{minus}{d}:{m:02}:{s:02}", exact),
    ]
    spellings = {"lettered": rng.choice(lettered), "signed": rng.choice(signed)}
    return {kind: (text, sign * size) for kind, (text, size) in spellings.items()}


def write_lone_angle(rng):
    return write_angle(rng, rng.choice(["NS", "EW"]))[rng.choice(["lettered", "signed"])]


def write_lettered_pair(rng):
    (north, lat), (east, lon) = (write_angle(rng, axis)["lettered"] for axis in ("NS", "EW"))
    separators = [", ", ",", ";", " / "]
    if north[-1].isalpha() and east[-1].isalpha():
        separators.append(" ")
    return rng.choice(separators).join(rng.sample([north, east], 2)), (lon, lat, "named", None)


def some_place(rng):
    return round(rng.uniform(-179, 179), 5), round(rng.uniform(-89, 89), 5)


def write_pair(rng):
    lon, lat = some_place(rng)
    x, y = f"{lon:.5f}", f"{lat:.5f}"
    comma_x, comma_y = x.replace(".", ","), y.replace(".", ",")
    east, north = f"{abs(lon):.5f}° {'EW'[lon < 0]}", f"{abs(lat):.5f} {'NS'[lat < 0]}"
    spellings = {
        "pair": [
            *(f"{y}, {x}", f"({y},{x})", f"{y} {x}", f"{y}\t{x}", f"{lat:.8E}, {lon:.8E}"),
            *(f"{comma_y}; {comma_x}", f"{comma_y} {comma_x}", f"{comma_y}, {comma_x}"),
        ],
        "list": [f"[{x}, {y}]", f"['{x}', '{y}']", f"c({x}, {y})", f"{x},{y},35"],
        "named": [
            *(str({"lon": lon, "lat": lat}), json.dumps({"latitude": y, "longitude": x})),
            *(json.dumps({"lat": comma_y, "lng": comma_x}), json.dumps({"x": lon, "y": lat})),
            *(f"https://example.org/?lat={y}&lon={x}&zoom=12", f"Lat: {north}, Lon: {east}"),
        ],
        "address": [
            *(f"12 High Street\nTown ({y}, {x})", f"12 High Street POINT ({x} {y})"),
            *(f"https://example.org/maps/@{y},{x},15z", f"https://example.org/?q={y},{x}"),
            f"geo:{y},{x}",
        ],
    }
    form = rng.choice(list(spellings))
    first, second = (lat, lon) if form == "pair" else (lon, lat)
    return rng.choice(spellings[form]), (first, second, form, None)


def write_shape(rng):
    """A point, or a line or a rectangle around it, alone or as the one part of a larger shape."""
    x, y = some_place(rng)
    ring = [(x - 0.5, y - 0.25), (x + 0.5, y - 0.25), (x + 0.5, y + 0.25), (x - 0.5, y + 0.25)]
    code, kind, vertices = rng.choice(
        [(1, "Point", [(x, y)]), (2, "LineString", ring[::2]), (3, "Polygon", ring + ring[:1])]
    )
    has_z, is_multi, srid = rng.random() < 0.3, rng.random() < 0.5, rng.choice([None, 4326, 2154])
    vertices = [[*xy, 35.0] if has_z else list(xy) for xy in vertices]
    encoding = rng.choice(["wkt", "wkb", "json"])
    if encoding == "json":
        nested = {1: vertices[0], 2: vertices, 3: [vertices]}[code]
        shape = {"type": kind, "coordinates": nested}
        if is_multi:
            shape = {"type": f"Multi{kind}", "coordinates": [nested]}
        return rng.choice([shape, json.dumps(shape), str(shape)]), (x, y, "shape", None)
    meaning = (x, y, "shape", srid and f"EPSG:{srid}")
    if encoding == "wkt":
        body = "(" + ", ".join(" ".join(map(str, vertex)) for vertex in vertices) + ")"
        body = f"({body})" if kind == "Polygon" else body
        kind, body = (f"Multi{kind}", f"({body})") if is_multi else (kind, body)
        text = f"{rng.choice([kind, kind.upper()])}{' Z ' if has_z else ''}{body}"
        return (f"SRID={srid};{text}" if srid else text), meaning
    order, z_flag = rng.choice("<>"), rng.choice([1000, 1 << 31]) if has_z else 0

    def header(code, srid=None):
        if srid:
            return struct.pack(f"{order}BII", order == "<", code + z_flag + (1 << 29), srid)
        return struct.pack(f"{order}BI", order == "<", code + z_flag)

    counts = {1: [], 2: [len(vertices)], 3: [1, len(vertices)]}[code]
    body = b"".join(struct.pack(f"{order}I", count) for count in counts)
    body += b"".join(struct.pack(f"{order}d", number) for vertex in vertices for number in vertex)
    wkb = header(code, srid) + body
    if is_multi:
        outer = header(rng.choice([code + 3, 7]), srid)
        wkb = outer + struct.pack(f"{order}I", 2) + 2 * (header(code) + body)
    return rng.choice([wkb, wkb.hex(), wkb.hex().upper(), f"\\x{wkb.hex()}"]), meaning


def write_grid_cell(rng):
    name, size_m, step_m = rng.choice(
        [("100m", 100, 100), ("250m", 250, 10), ("1km", 1000, 1000), ("10km", 10_000, 10_000)]
    )
    east_m, north_m = (rng.randrange(1, 7_000_000 // size_m) * size_m for _ in "EN")
    text, crs = rng.choice(
        [
            (f"CRS3035RES{size_m}mN{north_m}E{east_m}", "EPSG:3035"),
            (f"FR_CRS2154RES{size_m}mN{north_m}E{east_m}", "EPSG:2154"),
            (f"{name}N{north_m // step_m}E{east_m // step_m}", None),
            (f"{name}E{east_m // step_m}N{north_m // step_m}", None),
        ]
    )
    return text, (east_m + size_m / 2, north_m + size_m / 2, "cell", crs)


POSITION_WRITERS = [write_lettered_pair, write_pair, write_shape, write_grid_cell]


def write_number(rng):
    whole, cents = rng.randrange(10 ** rng.randint(1, 12)), rng.choice([0, rng.randrange(100)])
    mark, other = rng.choice([".,", ",."])
    text = f"{whole:_}".replace("_", rng.choice(["", other, " ", "\xa0", "\u202f", "'", "’"]))
    text += f"{mark}{cents:02}" if cents else ""
    forms = {1: ["{}", "+{}", "€{}", "{} €", "$ {}", "EUR {}", "{} zł"], -1: ["-{}", "−{}", "({})"]}
    sign = rng.choice([1, -1])
    return rng.choice(forms[sign]).format(text), (mark, sign * (100 * whole + cents) / 100)


MONTHS = [
    "January February March April May June July August September October November December",
    "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
]
TIMES = [
    *("T23:59:59Z", "T00:30:00.123+14:00", " 23:59", ", 11:59 PM", " 9:05 a.m.", " 10:00:00 CET"),
    *(" 23:00:00 -0800", " 23:00 GMT+1", " 23:00:00 +0100 CET", "T23:00+01:00[Europe/Paris]"),
    *("T235959Z", "T235959+0100", " UTC"),
]


def write_date(rng):
    day = dt.date(1980, 1, 1) + dt.timedelta(rng.randrange(36_000))
    y, m, d, s = day.year, day.month, day.day, rng.choice("/.-")
    month = rng.choice(MONTHS).split()[m - 1]
    weekday = ["Mon", "Tuesday", "Wed", "Thursday", "Fri", "Saturday", "Sun"][day.weekday()]
    spellings = {
        "day-first": [f"{d}{s}{m}{s}{y}", f"{d:02}{s}{m:02}{s}{y % 100:02}"],
        "month-first": [f"{m}{s}{d}{s}{y}", f"{m:02}{s}{d:02}{s}{y % 100:02}"],
        "year-first": [f"{y % 100:02}{s}{m:02}{s}{d:02}"],
        None: [
            *(f"{y}{s}{m:02}{s}{d:02}", f"{y}{m:02}{d:02}", f"{y}年{m}月{d}日"),
            *(f"{d} {month} {y}", f"{d}-{month.upper()}-{y}", f"{weekday}, {month} {d}, {y}"),
            *(f"{d}th of {month} {y}", str((day - dt.date(1899, 12, 30)).days)),
        ],
    }
    order = rng.choice([*spellings, None, None])
    return rng.choice(spellings[order]) + rng.choice(["", rng.choice(TIMES)]), (order, day)


def write_azimuths(rng):
    angles = sorted(rng.sample(range(360), rng.randint(1, 4)))
    unit, separator = rng.choice(["", "°", " deg"]), rng.choice([" ", ", ", ";", "/", " | "])
    first, minutes, point = angles[0], rng.randrange(60), rng.randrange(8)
    return rng.choice(
        [
            (separator.join(f"{angle}{unit}" for angle in angles), angles),
            (str(angles), angles),
            (str([f"{angle}°" for angle in angles]), angles),
            (separator.join(f"{angle},5" for angle in angles), [a + 0.5 for a in angles]),
            (f"{first - 360}", [first]),
            (f"{first}°{rng.choice(['', ' '])}{minutes}'", [first + minutes / 60]),
            (["N", "NE", "E", "SE", "S", "SW", "W", "NW"][point], [45 * point]),
        ]
    )


METRES_IN = {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048, "mi": 1609.344}
METRES_IN |= {"in": 0.0254, "feet": 0.3048, "metres": 1, "m AGL": 1}


def write_height(rng):
    unit, whole, inches = rng.choice(list(METRES_IN)), rng.randint(1, 300), rng.randrange(12)
    return rng.choice(
        [
            (f"{whole}", whole),
            (f"{whole}{unit}", whole * METRES_IN[unit]),
            (f"{whole}{rng.choice('.,')}5 {unit.upper()}", (whole + 0.5) * METRES_IN[unit]),
            (f"{whole}' {inches}\"", whole * 0.3048 + inches * 0.0254),
        ]
    )


def write_pattern(rng):
    gain, mark = rng.randrange(-30, 250) / 10, rng.choice(".,")
    separator = rng.choice([" ", "\t", "    ", ";"] if mark == "," else [" ", "\t", ",", ", "])
    unit, above_dbi = rng.choice([("dBi", 0), ("dBd", 2.15), ("", 2.15)])
    written = str(gain).replace(".", mark).replace("-", rng.choice("-−–"))
    lines = ["NAME Panel 65", rng.choice([f"GAIN {written} {unit}", f"Gain ({unit}): {written}"])]
    cuts = {}
    for name in rng.sample(["HORIZONTAL", "VERTICAL"], 2):
        cuts[name] = {a / 2: rng.randrange(4000) / 100 for a in rng.sample(range(1, 720), 5)}
        cuts[name][0.0] = 0.0
        lines.append(rng.choice([name, f"{name} 6", f"{name.title()}: 6"]))
        for angle, loss_db in cuts[name].items():
            signed = rng.choice([angle, angle - 360])
            lines.append(separator.join(str(n).replace(".", mark) for n in (signed, loss_db)))
    losses = [tuple(sorted(cuts[name].items())) for name in ("HORIZONTAL", "VERTICAL")]
    return rng.choice(["\n", "\r\n", "\n\n"]).join(lines), (gain + above_dbi, *losses)


def write_placemark(rng):
    x, y = some_place(rng)
    name, owner = ("".join(rng.choices("Aéß東&<>\"' 7", k=6)).join("[]") for _ in ("name", "owner"))
    comma, gap = rng.choice([",", ", ", " , "]), rng.choice([" ", "\n\t\t"])

    def coordinates(*vertices):
        tuples = (comma.join(map(str, [*xy, *rng.choice([[], [35]])])) for xy in vertices)
        return f"<coordinates>{gap}{gap.join(tuples)}{gap}</coordinates>"

    def ring(side, r):
        corners = [(x - r, y - r), (x + r, y - r), (x + r, y + r), (x - r, y + r), (x - r, y - r)]
        return f"<{side}><LinearRing>{coordinates(*corners)}</LinearRing></{side}>"

    point = f"<Point>{coordinates((x, y))}</Point>"
    wedge = f"<LineString>{coordinates((x, y), (x + 0.5, y))}</LineString>"
    shapes = [
        point,
        f"<MultiGeometry>{wedge}{point}</MultiGeometry>",
        f"<LineString>{coordinates((x - 0.5, y), (x + 0.5, y))}</LineString>",
        f"<Polygon>{ring('outerBoundaryIs', 0.5)}{ring('innerBoundaryIs', 0.25)}</Polygon>",
        f"<Model><Location><longitude>{x}</longitude><latitude>{y}</latitude></Location></Model>",
    ]
    value, key = escape(owner), quoteattr("Owner")
    table = f"<table><tr><th>Owner</th><td>{value}</td></tr></table>"
    fields = [
        f"<ExtendedData><Data name={key}><value>{value}</value></Data></ExtendedData>",
        f"<ExtendedData><SchemaData><SimpleData name={key}>{value}</SimpleData></SchemaData>"
        "</ExtendedData>",
        f"<ExtendedData><my:Owner>{value}</my:Owner></ExtendedData>",
        f"<description><![CDATA[{table}]]></description>",
        f"<description>{table}</description>",
        f"<description>{escape(f'<b>Owner:</b> {value}<br>Built: 2020')}</description>",
    ]
    text = f"<name>{escape(name)}</name>{rng.choice(fields)}{rng.choice(shapes)}"
    return f"<Placemark>{text}</Placemark>", (name, owner, x, y)


def write_kml(rng):
    body, rows = "", []
    for folder in ("Built", "Planned"):
        text, row = write_placemark(rng)
        body += f"<Folder><name>{folder}</name>{text}</Folder>"
        rows.append((folder, *row))
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>', rows


# Readers of the parsers that take a file.


def column_of(role, cells, heading=None):
    with Path("a.csv").open("w", encoding="utf-8", errors="replace", newline="") as file:
        rows = ([cell.replace("\0", ""), i] for i, cell in enumerate(cells))
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows([[heading or role, "id"], *rows])
    table = read_table(Path("a.csv"), TableSpec(file="a.csv"), ["id", role])
    return read_values(table, [role])[role]


def pattern_of(text):
    Path("a.msi").write_bytes(text.encode(errors="replace"))
    return read_pattern(Path(), "a.msi")


def placemarks_of(text, zipped=False):
    Path("a.kml").write_bytes(text.encode(errors="replace"))
    if zipped:
        with zipfile.ZipFile("a.kml", "w") as archive:
            archive.writestr("doc.kml", text)
            archive.writestr("pin.png", "")
    grid = read_kml(Path("a.kml"), TableSpec(file="a.kml"), ["doc.kml"] if zipped else [])
    headings, *rows = (cells for _, cells in grid.rows)
    return [dict(zip(headings, row, strict=True)) for row in rows]


def kml_with(inside):
    return f"<kml><Placemark>{inside}</Placemark></kml>"


# What is written reads back the same.


def test_angles_read_back(rng):
    for _ in range(CELLS):
        text, degrees = write_lone_angle(rng)
        assert read_angle(text) == pytest.approx(degrees, abs=1e-9), text


@pytest.mark.parametrize("write", POSITION_WRITERS)
def test_positions_read_back(rng, write):
    for _ in range(CELLS):
        cell, meaning = write(rng)
        assert tuple(read_position(cell) or ()) == pytest.approx(meaning, abs=1e-9), cell


def test_numbers_read_back(rng):
    for _ in range(CELLS):
        text, (mark, value) = write_number(rng)
        assert number_readings(text).get(mark) == value, text


def test_dates_read_back(rng):
    for _ in range(CELLS):
        text, (order, day) = write_date(rng)
        assert (date_readings(text).get(order) if order else read_lone_date(text)) == day, text


@pytest.mark.parametrize(
    ("role", "write"), [("azimuths_deg", write_azimuths), ("height_m", write_height)]
)
def test_a_column_reads_back(rng, role, write):
    written = [write(rng) for _ in range(CELLS)]
    found = column_of(role, [text for text, _ in written])
    for (text, meaning), value in zip(written, found, strict=True):
        assert value == pytest.approx(meaning, abs=1e-6), text


@pytest.mark.parametrize("unit", METRES_IN)
def test_heights_read_back_in_their_headings_unit(rng, unit):
    heights = [rng.randint(1, 300) + 0.5 for _ in range(10)]
    found = column_of("height_m", map(str, heights), f"Height ({unit})")
    assert found == pytest.approx([height * METRES_IN[unit] for height in heights])


def test_patterns_read_back(rng):
    for _ in range(FILES):
        text, (gain_dbi, *cuts) = write_pattern(rng)
        pattern = pattern_of(text)
        assert pattern.gain_dbi == pytest.approx(gain_dbi), text
        assert [pattern.horizontal, pattern.vertical] == cuts, text


def test_kml_reads_back(rng):
    for _ in range(FILES):
        text, written = write_kml(rng)
        for row, meaning in zip(placemarks_of(text, rng.random() < 0.2), written, strict=True):
            found = (row["folder"], row["name"], row["Owner"], *read_position(row[GEOMETRY])[:2])
            assert found == pytest.approx(meaning, abs=1e-9), text


# Any text gives a value or a clear refusal.

ODD_NUMBERS = ["nan", "inf", "-inf", "1e999", "1e308", "1e200", "1e-320", "-1e-20", "0", "-0", ""]
ODD_NUMBERS += ["9" * 400, "9" * 5000, "0" * 5000, "٣", "３", "४२", "²", "½", "①", "1_0", "0x1f"]
TOKENS = [*ODD_NUMBERS, *"+-−.,;:/|()[]{}<>&'\"°′″=@€$ \t\n\xa0\0\u200b\u0301\ud800NSEWTZdmİß"]
TOKENS += [" " * 300, "EMPTY", "null", "[]", "POINT", "CIRCULARSTRING", "SRID=", "km", "&#"]


def mangled(rng, write):
    """A valid cell with a few slips, or a soup of its pieces and of odd tokens."""
    cell, _ = write(rng)
    if isinstance(cell, bytes):
        at = rng.randrange(len(cell))
        odd = rng.choice([b"", b"\xff\xff", b"\xf0\x7f", bytes([rng.randrange(16)])])
        return cell[:at] + odd + cell[at + rng.choice([len(odd), 8]) :]
    pieces = re.findall(r"</?\w+>|\d+(?:\.\d+)?|[^\W\d]+|.", str(cell), re.S)
    if rng.random() < 0.15:
        return "".join(rng.choices(pieces + rng.sample(TOKENS, 5), k=rng.randint(0, 12)))
    numbers = [i for i, piece in enumerate(pieces) if piece[0].isdigit()]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        if numbers and rng.random() < 0.5:
            pieces[rng.choice(numbers)] = rng.choice(ODD_NUMBERS)
        else:
            token = rng.choice(TOKENS)
            pieces[at] = rng.choice(["", token, token + pieces[at], rng.choice(pieces)])
    return "".join(pieces)


def check_angle(cell):
    degrees = read_angle(cell)
    assert degrees is None or math.isfinite(degrees)


def check_position(cell):
    shape, reading = read_shape(cell), read_position(cell)
    assert np.isfinite(shapely.get_coordinates(shape)).all()
    if reading and not np.isfinite(reading[:2]).all():  # an empty shape: a row with no position
        assert reading.form in ("shape", "address")
        assert np.isnan(reading[:2]).all() and (shape is None or shape.is_empty)


def check_number(cell):
    in_millions = [value * 1e6 for value in number_readings(cell).values()]
    assert all(map(math.isfinite, in_millions))


def check_date(cell):
    may_be_year_first(cell)
    try:
        day = read_lone_date(cell)
    except ValueError as error:
        assert str(error).endswith("write it like 2027-03-31") and len(str(error)) < 1000
    else:
        assert day.year >= 1900


def check_refusal(error, file):
    assert str(error).startswith(file) and len(str(error)) < 1000


def check_azimuths(*cells):
    for angles in column_of("azimuths_deg", cells):
        assert all(0 <= angle < 360 for angle in angles or ())


def check_heights(*cells):
    try:
        heights = column_of("height_m", cells)
    except InputError as error:
        check_refusal(error, "a.csv, row")
    else:
        assert all(height is None or 0 < height < math.inf for height in heights)


def check_pattern(text):
    try:
        pattern = pattern_of(text)
    except InputError as error:
        check_refusal(error, "a.msi")
    else:
        assert math.isfinite(pattern.gain_dbi)
        for angle, loss_db in pattern.horizontal + pattern.vertical:
            assert 0 <= angle < 360 and math.isfinite(loss_db)


def check_kml(text):
    try:
        rows = placemarks_of(text)
    except InputError as error:
        check_refusal(error, "a.kml")
    else:
        for row in rows:
            assert read_position(row[GEOMETRY])
            check_position(row[GEOMETRY])


@pytest.mark.parametrize(
    ("write", "check"),
    [
        (write_lone_angle, check_angle),
        *((write, check_position) for write in POSITION_WRITERS),
        (write_number, check_number),
        (write_date, check_date),
        (write_pattern, check_pattern),
        (write_kml, check_kml),
    ],
)
def test_any_text_is_read_or_refused(rng, write, check):
    for _ in range(2 * FILES if check in (check_pattern, check_kml) else CELLS):
        check(mangled(rng, write))


@pytest.mark.parametrize(
    ("write", "check"), [(write_azimuths, check_azimuths), (write_height, check_heights)]
)
def test_any_column_is_read_or_refused(rng, write, check):
    for _ in range(CELLS // 50):
        check(*(mangled(rng, write) for _ in range(50)))


# Rare cases, which so few random tries could miss.


def short(value):
    return ascii(value)[:40]


def nested_wkb(code, depth):
    return struct.pack("<BII", 1, code, 1) * depth + struct.pack("<BIdd", 1, 1, 1, 2)


@pytest.mark.parametrize(
    "cell",
    [
        *(10**400, math.inf, "9" * 400 + "N", "N 2 S", "48 30.5 20", '48.5°30"', '12"'),
        *("1" * LONG + "x", "1" + " " * LONG + "x"),
    ],
    ids=short,
)
def test_what_is_no_angle(cell):
    assert read_angle(cell) is None


@pytest.mark.parametrize(
    "cell",
    [
        *("48N 2S", "0mN1E1", "9" * 5000 + "mN1E1", f"1mN{'9' * 400}E1", f"a ({'9' * 400}.0, 1.0)"),
        *("POINT(inf 1)", "POINT(1e999 1)", "LINESTRING(nan 1, 2 3)", "POINT(1 \ud800)"),
        "POLYGON((0 0, 1e200 0, 1e200 1e200, 0 0))",
        "CIRCULARSTRING(0 0, 1 1, 2 0)",
        "GEOMETRYCOLLECTION(CIRCULARSTRING(0 0, 1 1, 2 0))",
        struct.pack("<BII6d", 1, 8, 3, 0, 0, 1, 1, 2, 0),
        json.dumps({"type": "Point", "coordinates": [1, 10**400]}),
        {"type": "Point", "coordinates": [1, 10**400]},
        "GEOMETRYCOLLECTION(" * 100_000 + "POINT(1 2)" + ")" * 100_000,
        *(nested_wkb(7, 100_000), nested_wkb(4, 100_000).hex()),
        '{"type": "GeometryCollection", "geometries": [' * 5000,
        *("a" + " " * LONG + "b", "1" * LONG + "x, 2"),
    ],
    ids=short,
)
def test_what_is_no_position(cell):
    assert read_position(cell) is None


@pytest.mark.parametrize("cell", ["POINT EMPTY", "POINT (nan nan)", "SRID=4326;POINT (nan 1)"])
def test_a_point_with_no_coordinates_is_a_row_with_no_position(cell):
    assert np.isnan(read_position(cell)[:2]).all()


@pytest.mark.parametrize(
    ("cell", "reading"),
    [
        (nested_wkb(7, 5), (1, 2, "shape", None)),
        (f"MULTIPOINT({', '.join(['(1 2)'] * 100)})", (1, 2, "shape", None)),
        ("[2°15'36\"E, 48°30'36\"N]", (2.26, 48.51, "named", None)),
        ("lat: 48°30'36\"S lon: 2°15'W", (-2.25, -48.51, "named", None)),
        ("x=1 y=2 W=3", (1, 2, "named", None)),
        ("E 2.35 N 48.85", (2.35, 48.85, "named", None)),
        ("2.35, 48.85N", (2.35, 48.85, "named", None)),
        ("48.85" + " " * LONG + "2.35", (48.85, 2.35, "pair", None)),
    ],
    ids=short,
)
def test_rare_positions(cell, reading):
    assert tuple(read_position(cell)) == pytest.approx(reading)


@pytest.mark.parametrize("cell", ["12€50", "1$$2", "1e308", "9" * LONG], ids=short)
def test_what_is_no_number(cell):
    assert number_readings(cell) == {}


def test_long_dates():
    assert read_lone_date("31" + " " * LONG + "March 2027") == dt.date(2027, 3, 31)
    check_date("1" * LONG)


def test_what_is_no_azimuth():
    cells = ["30 (150) 270", "0°90°", "S 30°15' E", "1" + " " * LONG + "x", "1 " * 10_000]
    assert column_of("azimuths_deg", cells) == [None] * len(cells)


@pytest.mark.parametrize(
    "line",
    [
        *("GAIN 1" + "!" * LONG + "x", "VERTICAL" + "!" * LONG + "x", "VERTICAL " + "9" * 5000),
        *("1" * LONG, "-1e-20 0"),
    ],
    ids=short,
)
def test_rare_lines_in_a_pattern(line):
    check_pattern(f"GAIN 15\nHORIZONTAL\n0 0\n{line}\nVERTICAL\n0 0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"<kml>{'<Folder>' * LONG}<Placemark/>{'</Folder>' * LONG}</kml>", "100 deep: line 1"),
        (kml_with(f"<description>{'<b>' * 5000}{'</b>' * 5000}</description>"), "100 deep"),
        ('<!DOCTYPE kml [<!ATTLIST a b CDATA "c">]><kml/>', "declares the attribute 'b'"),
        (kml_with("<Point><coordinates>1e999,2</coordinates></Point>"), "'1e999,2' is not lon"),
        (kml_with("<LineString><coordinates>nan,2 3,4</coordinates></LineString>"), "feature 1"),
        (kml_with(f"<Point><coordinates>{'x' * LONG},2</coordinates></Point>"), "feature 1"),
    ],
    ids=short,
)
def test_rare_kml_is_refused(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        placemarks_of(text)
    check_refusal(refusal.value, "a.kml")


def test_long_runs_in_kml():
    line = f"<LineString><coordinates>1,2{' ' * 2 * LONG}3,4</coordinates></LineString>"
    (row,) = placemarks_of(kml_with(f"<description>a: &amp;#{'9' * 5000};</description>{line}"))
    assert (row["a"], read_position(row[GEOMETRY])[:2]) == ("\ufffd", (2, 3))


def test_a_field_for_each_placemark_does_not_make_a_column_for_each(caplog):
    marks = (f"<description>Mast {i}: roof\nHeight: 30</description>" for i in range(1100))
    rows = placemarks_of(kml_with("</Placemark><Placemark>".join(marks)))
    assert len(rows[-1]) == 1000 and rows[-1]["Height"] == "30"
    assert "only the 1000 most common" in caplog.text
