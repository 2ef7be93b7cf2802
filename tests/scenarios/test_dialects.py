"""However a table is saved, it reads as the clean one does."""

import csv
import datetime as dt
import gzip
import io
import json
import random
from pathlib import Path

import numpy as np
import openpyxl
import pyogrio
import pytest
import shapely
import xlwt

HEADINGS = {
    "id": ["id", "ID", "Site ID", " site_id "],
    "lat": ["lat", "Latitude", "LATITUDE (WGS84)", "Breite"],
    "lon": ["lon", "Longitude", "lng", "Länge"],
    "cost": ["cost", "Coût", "Cost (EUR)", "CAPEX"],
    "available_from": ["available_from", "Available From", "available-from"],
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
DATES += ["%Y-%m-%dT23:30:00-05:00", "%Y/%m/%d 08:15"]


def clean_rows(rng):
    return [
        {
            "id": site,
            "lat": round(rng.uniform(-34.1, -33.9), 6),
            "lon": round(rng.uniform(18.3, 18.7), 6),
            "cost": round(rng.uniform(1000, 2e6), 2),
            "available_from": str(dt.date(2027, rng.randint(1, 12), 25 if i == 0 else i)),
        }
        for i, site in enumerate(["007", "NA", "Église, nord", 'the "Oak"', "a;b"])
    ]


def as_text(rows, rng):
    mark, thousands = rng.choice([(".", ""), (".", ","), (",", "."), (",", "\u00a0"), (".", "'")])
    date_format, columns = rng.choice(DATES), rng.sample(list(HEADINGS), len(HEADINGS))

    def spelt(row):
        return row | {
            "lat": str(row["lat"]).replace(".", mark),
            "lon": str(row["lon"]).replace(".", mark),
            "cost": f"{row['cost']:,.2f}".translate({ord(","): thousands, ord("."): mark}),
            "available_from": dt.date.fromisoformat(row["available_from"]).strftime(date_format),
        }

    lines = rng.choice([[], [["Our sites"], []], [[]]])
    lines.append([rng.choice(HEADINGS[column]) for column in columns])
    for row in map(spelt, rows):
        lines += [[row[column] for column in columns], *rng.choice([[], [], [[]], [[""] * 5]])]
    csv.writer(
        text := io.StringIO(),
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows(lines)
    return text.getvalue()


@pytest.mark.parametrize("seed", range(60))
def test_text_in_any_dialect(loko, seed):
    rng = random.Random(seed)
    rows = clean_rows(rng)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    content = as_text(rows, rng).encode(encoding)
    Path("sites.txt").write_bytes(gzip.compress(content) if rng.random() < 0.2 else content)
    assert loko.json("sites", "sites.txt") == rows


def write_xlsx(rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Sites")
    for line in (["Our sites"], [], list(HEADINGS)):
        sheet.append(line)
    for row in rows:
        sheet.append([*row.values()][:-1] + [dt.date.fromisoformat(row["available_from"])])  # noqa: RUF005
    book.save("sites.xlsx")
    return "sites.xlsx"


def write_xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sites")
    for i, line in enumerate([HEADINGS, *(row.values() for row in rows)]):
        for j, cell in enumerate(line):
            sheet.write(i, j, cell)
    book.save("sites.xls")
    return "sites.xls"


def write_geojson(rows):
    def feature(row):
        square = shapely.Point(row["lon"], row["lat"]).buffer(0.001, cap_style="square")
        rest = {key: value for key, value in row.items() if key not in ("lat", "lon")}
        return {"type": "Feature", "geometry": shapely.geometry.mapping(square), "properties": rest}

    features = list(map(feature, rows))
    Path("sites.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return "sites.json"


def write_layer(rows, file):
    points = shapely.to_wkb([shapely.Point(row["lon"], row["lat"]) for row in rows])
    fields = {"id": "id", "cost": "cost", "available": "available_from"}  # Shapefiles' are short
    columns = [
        np.array([row[key] for row in rows], float if key == "cost" else object)
        for key in fields.values()
    ]
    pyogrio.raw.write(file, points, columns, list(fields), geometry_type="Point", crs="EPSG:4326")
    return file


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "geojson": write_geojson} | {
    ending: lambda rows, ending=ending: write_layer(rows, f"sites.{ending}")
    for ending in ("gpkg", "shp", "shp.zip")
}


@pytest.mark.parametrize("container", WRITERS)
def test_every_container(loko, container):
    rows = clean_rows(random.Random(0))
    assert loko.json("sites", WRITERS[container](rows)) == rows


def test_a_converted_file_reads_back_the_same(loko):
    rows = [*clean_rows(random.Random(0)), clean_rows(random.Random(1))[0] | {"id": "=1+2"}]
    loko("sites", write_geojson(rows), "-o", "clean.csv")
    assert loko.json("sites", "clean.csv") == rows


@pytest.mark.parametrize(
    ("encoding", "site"), [("cp1250", "Łódź Śródmieście"), ("cp1251", "Дило Болу")]
)
def test_other_code_pages(loko, encoding, site):
    Path("s.csv").write_text(f"id,lat,lon\n{site},51.7,19.4\n", encoding=encoding)
    assert loko.json("sites", "s.csv", "--encoding", encoding)[0]["id"] == site
    said = loko("sites", "s.csv")
    assert (site in said.out, f"not UTF-8; read as {encoding}" in said.err) == (True, True)


def test_utf8_with_a_stray_byte_is_not_read_as_a_code_page(loko):
    Path("s.csv").write_bytes("id,lat,lon\nÉglise été,1,2\n".encode() + b"Ve\xeb,1,2\n")
    assert "other bytes mixed in, as in 'Ve\ufffd,1,2'" in loko.refusal("sites", "s.csv")


def test_full_width_figures(loko):
    Path("s.csv").write_text("id,lat,lon,cost\na,３５．６,－１．５,１２００\n", encoding="utf-8")
    assert loko.json("sites", "s.csv") == [{"id": "a", "lat": 35.6, "lon": -1.5, "cost": 1200}]
