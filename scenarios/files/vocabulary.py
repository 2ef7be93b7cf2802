"""The headings that each role goes by, likeliest first, and how columns are matched to roles."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from scenarios.files.words import squash, words

_NAMES = {
    "id": "id siteid idsite codesite sitecode stationid idstation idstacji standortid pointid "
    "idsupport identifier identifiant site point",
    "name": "name sitename code nom iris label geoid zone fid objectid",
    "lat": "lat latitude latitudedd latdd latdeg latitudedeg latwgs84 latitudewgs84 sitelat "
    "sitelatitude gpslat breite breitengrad latitud latitudine breedtegraad szerokosc "
    "szergeogrstacji szerokoscgeograficzna",
    "lon": "lon lng long longitude longitudedd londd londeg longitudedeg lonwgs84 longitudewgs84 "
    "sitelon sitelongitude gpslon lange laenge langengrad laengengrad longitud longitudine "
    "lengtegraad dlugosc dlgeogrstacji dlugoscgeograficzna",
    "position": "geopoint2d geopoint latlon latlng latlong latitudelongitude lonlat lnglat longlat "
    "longitudelatitude wkt geometry geom thegeom geoshape coordinates coordonnees koordinaten "
    "coordenadas coords position location",
    "x": "x xm easting east xcoord coordx xcoordinate pointx rechtswert ostwert",
    "y": "y ym northing north ycoord coordy ycoordinate pointy hochwert nordwert",
    "weight": "weight weights population pop people persons inhabitants residents users poids "
    "habitants einwohner gewicht bevolkerung poblacion popolazione abitanti ludnosc inwoners",
    "cost": "cost costs price capex sitecost costeur costusd cout prix kosten preis coste costo",
    "available_from": "availablefrom available availabledate availability from disponible",
    "available_until": "availableuntil availableto until",
    "build_days": "builddays buildtime",
    "height_m": "heightm height antennaheight hauteur hohe",
    "power_w": "powerw",
    "max_bias_m": "maxbiasm",
    "power_draw_w": "powerdraww",
    "operator": "operator operateur operador operatore betreiber nazwaoperatora nomop carrier "
    "licensee mno operatorname",
    "radio": "radio technology tech rat generation generationtelecom technologie tecnologia "
    "technologia system standard",
    "sector": "sector azimuth azimut cellid band frequency",
    "date": "date day datum fecha data",
    "kind": "kind type event",
    "site": "site siteid station id",
    "point": "point pointid testpoint",
    "amount": "amount montant betrag",
    "gain_db": "gaindb gain pathgaindb pathgain",
    "loss_db": "lossdb loss pathlossdb pathloss",
    "power_dbm": "powerdbm receivedpowerdbm receivedpower rxpowerdbm rxdbm rxpower dbm power",
    "rsrp_dbm": "rsrpdbm rsrp ssrsrp",
}
_POPULATION_WORD = re.compile(r"(tot)?(pop|population|einwohner|inhabitants|residents)\d*")

_REMARK = re.compile(r"[(\[](.*?)[)\]]")
_CURRENCY = r"[€$£¥]|eur|euros?|usd|dollars?|gbp|chf|pln|jpy|cny|inr|cad|aud|sek|nok|dkk|brl|zar"
_UNITS = {
    **dict.fromkeys(("cost", "amount"), _CURRENCY),
    **dict.fromkeys(("height_m", "max_bias_m", "radius_m"), r"m|met(re|er)s?"),
    **dict.fromkeys(("power_w", "power_draw_w"), r"w|watts?"),
    **dict.fromkeys(("build_days", "days"), r"d|days?"),
    **dict.fromkeys(("power_dbm", "rsrp_dbm"), r"dbm"),
}
_SCALED = re.compile(r"k|km|cm|ft|feet|%|(in )?(thousand|million)s?|[x×]?\s*1?[',]?000s?")

POSITION_ROLES = ("lat", "lon", "position", "x", "y")


def names_of(role: str) -> list[str]:
    return _NAMES.get(role, squash(role)).split()


def match_columns(headings: Sequence[str], roles: Iterable[str]) -> dict[str, list[int]]:
    """For each role that has one, the columns under its likeliest name: mostly just one."""
    found: dict[str, list[int]] = {}
    for role in roles:
        spellings = [_spellings(heading, role) for heading in headings]
        taken = {column for columns in found.values() for column in columns}
        for name in names_of(role):
            columns = [i for i, both in enumerate(spellings) if name in both and i not in taken]
            if columns:
                found[role] = columns
                break
    return found


@lru_cache(maxsize=4096)
def _spellings(heading: str, role: str) -> tuple[str, str]:
    """With and without "(m)" or "[WGS84]", unless that would change what a number means."""
    remarks = [remark.strip().lower() for remark in _REMARK.findall(heading)]
    if role in _UNITS:
        harmless = all(re.fullmatch(_UNITS[role], remark) for remark in remarks)
    else:
        harmless = not any(map(_SCALED.fullmatch, remarks))
    return squash(heading), bare(heading) if harmless else ""


def bare(heading: str) -> str:
    return squash(_REMARK.sub("", heading))


def population_columns(headings: Sequence[str]) -> list[int]:
    """Columns such as nb_pop or POP_2015, but not a density."""
    return [
        i
        for i, heading in enumerate(headings)
        if any(map(_POPULATION_WORD.fullmatch, words(heading))) and "dens" not in squash(heading)
    ]
