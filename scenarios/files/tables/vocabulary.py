"""The headings that each role goes by, likeliest first, and how columns are matched to roles."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from scenarios.files.spelling.units import Unit, compact, unchanged, unit_named
from scenarios.files.spelling.words import squash, words

_NAMES = {
    "id": "id siteid idsite codesite sitecode stationid idstation idstacji standortid pointid "
    "idsupport identifier identifiant site point",
    "name": "name sitename code nom iris label geoid zone fid objectid supid",
    "lat": "lat latitude latitudedd latdd latdeg latitudedeg latwgs84 latitudewgs84 sitelat "
    "sitelatitude gpslat breite breitengrad latitud latitudine breedtegraad szerokosc "
    "szergeogrstacji szerokoscgeograficzna wgs84n",
    "lon": "lon lng long longitude longitudedd londd londeg longitudedeg lonwgs84 longitudewgs84 "
    "sitelon sitelongitude gpslon lange laenge langengrad laengengrad longitud longitudine "
    "lengtegraad dlugosc dlgeogrstacji dlugoscgeograficzna wgs84e",
    "position": "geopoint2d geopoint latlon latlng latlong latitudelongitude lonlat lnglat longlat "
    "longitudelatitude wkt geometry geom thegeom geoshape coordinates coordonnees koordinaten "
    "coordenadas coords position location grdid",
    "outline": "geoshape wkt geometry geom thegeom polygon",
    "x": "x xm easting east xcoord coordx xcoordinate pointx rechtswert ostwert",
    "y": "y ym northing north ycoord coordy ycoordinate pointy hochwert nordwert",
    "crs": "crs epsg epsgcode srid srs utmzone zoneutm huso fuso geodeticdatum",
    "weight": "weight weights population pop people persons inhabitants residents users poids "
    "habitants einwohner gewicht bevolkerung poblacion popolazione abitanti ludnosc inwoners",
    "cost": "cost costs price capex sitecost costeur costusd cout prix kosten preis coste costo",
    "opening_cost": "openingcost openingcosts",
    "available_from": "availablefrom available availabledate availability from disponible",
    "available_until": "availableuntil availableto until",
    "on_air": "onair onairdate dateonair onairsince inservice inservicedate dateinservice "
    "servicedate livedate golive golivedate commissioned commissioningdate activationdate "
    "launchdate miseenservice datemiseenservice datedemiseenservice inbetriebnahme",
    "off_air": "offair offairdate dateoffair retired retiredon retirementdate decommissioned "
    "decommissioneddate decommissioningdate decommissiondate decomdate switchoffdate outofservice "
    "outofservicedate misehorsservice ausserbetriebnahme",
    "status": "status sitestatus operationalstatus lifecycle lifecyclestatus buildstatus "
    "cellstatus statut etat zustand estado stato state",
    "ordered": "ordered orderedon orderdate",
    "build_days": "builddays buildtime",
    "height_m": "heightm height antennaheight hauteur hohe antennaht antheight antht antennahgt "
    "agl hauteurantenne antennenhohe antennenhoehe hoehe alturaantena altura altezza hoogte "
    "wysokoscanteny mastheight towerheight poleheight structureheight",
    "building_height_m": "buildingheightm buildingheight bldgheight roofheight measuredheight "
    "hauteurbatiment gebaudehohe gebaeudehoehe hgt",
    "storeys": "storeys buildinglevels levels floors stories numfloors numberoffloors floorcount "
    "numstories numstoreys storeysaboveground buildingl nbetages nombredetages etages niveaux "
    "nbniveaux geschosse geschosszahl stockwerke etagen plantas pisos piani kondygnacje",
    "power_w": "powerw",
    "max_bias_m": "maxbiasm",
    "power_draw_w": "powerdraww",
    "azimuths_deg": "azimuthsdeg azimuths azimuthdeg azimuth azimuts azimut azimute azymut acimut "
    "azi az bearing boresight antennadirection hauptstrahlrichtung direction dir",
    "tilt_deg": "tiltdeg tiltsdeg totaltilt tilt tilts downtilt antennatilt",
    "offset_db": "offsetdb offsetsdb pathlossoffset pathlossoffsetdb",
    "equipment": "equipment equipmenttype equipmentclass equipement",
    "zone": "zone zonename",
    "indoor": "indoor indoors isindoor",
    "radius_m": "radiusm",
    "operator": "operator operateur operador operatore betreiber nazwaoperatora nomop carrier "
    "licensee mno operatorname operadora netzbetreiber licenseename operatorid operatorcode "
    "provider mobileoperator networkoperator network plmn mnc",
    "radio": "radio technology tech rat generation generationtelecom technologie tecnologia "
    "technologia system standard",
    "sector": "sector secteur sektor settore setor",
    "cell": "cellname cell cellid cellno cellnumber cellcode cellref localcellid eutrancell "
    "cellule zelle celda cella eci ecgi nci ci pci",
    "band": "band bands frequency bande banda pasmo frequence frequenz frecuencia freq earfcn "
    "arfcn",
    "carrier": "carrier band layer frequencyband freqband frequency earfcn arfcn bande",
    "date": "date day datum fecha data",
    "kind": "kind type event",
    "site": "site siteid station id",
    "traffic_mbps": "trafficmbps",
    "traffic_gb": "trafficgb",
    "load": "load",
    "point": "point pointid testpoint",
    "amount": "amount montant betrag",
    "gain_db": "gaindb gain pathgaindb pathgain",
    "loss_db": "lossdb loss pathlossdb pathloss",
    "power_dbm": "powerdbm receivedpowerdbm receivedpower rxpowerdbm rxdbm rxpower dbm power",
    "rsrp_dbm": "rsrpdbm rsrp ssrsrp",
}
# Names that count only with a unit after them: a power may be in W or in dBm.
_NAMES_BEFORE_A_UNIT = {
    "power_w": "power txpower transmitpower transmitterpower outputpower maxpower maxtxpower "
    "txpwr pwr puissance leistung sendeleistung potencia potenza moc",
    "power_draw_w": "powerdraw powerconsumption consumption",
    "max_bias_m": "maxbias",
    "radius_m": "radius",
    "build_days": "build buildduration constructiontime leadtime",
}
# Roles that any heading with such a word has, as "Antenna Azimuth" or "Sector No." do.
_TELLING_WORDS = {
    "azimuths_deg": re.compile(r"(azimuths?|azimut[es]?|azymuty?|acimut|azi?(?=\d))\d*"),
    "sector": re.compile(r"(sector|secteur|sektor)(id|no|nr|name|number)?"),
    "band": re.compile(r"(freq|frequency)?band(name)?|frequency|freq"),
}
_CELL_KINDS = {
    "name": "cellname cellcode cellref eutrancell",
    "number": "cellid cellno cellnumber localcellid eci ecgi nci ci cid cgi cellidentity",
    "pci": "pci psc physicalcellid physcellid phycellid physicalcellidentity",
}
_TIER_AROUND_A_CELL = re.compile(r"^(serving)?(lte|nr|[45]g)?|(lte|nr|[45]g)$")
_POPULATION_WORD = re.compile(r"(tot)?(pop|population|einwohner|inhabitants|residents)\d*")

_REMARK = re.compile(r"[(\[](.*?)[)\]]")
_SCALED = re.compile(r"k|km|cm|ft|feet|%|(in )?(thousand|million)s?|[x×]?\s*1?[',]?000s?")
# Where a remark that is no known unit may change what the numbers mean, as "(above sea level)".
_MEASURES = (
    *("cost", "opening_cost", "amount", "days", "height_m", "max_bias_m", "radius_m", "build_days"),
    *("building_height_m", "power_w", "power_draw_w", "power_dbm", "rsrp_dbm"),
)
_LONGEST_HEADING = 200

_AXES = {
    "lat": re.compile(r"latitude|latitud|lat|breite"),
    "lon": re.compile(r"longitude|longitud|long|lon|lng|lae?nge"),
}
_PARTS = {
    "": re.compile(r"d|dg|deg|degs|degrees?|degres?|grad|grados|graus"),
    "_minutes": re.compile(r"m|mn|min|mins|minutes?|minuten|minutos"),
    "_seconds": re.compile(r"s|sc|sec|secs|seconds?|secondes?|sek|sekunden|seg|segundos"),
}

TECHNOLOGIES = {"lte": ("lte", "4g", "eutran"), "nr": ("nr", "5g")}
ROLES = tuple(_NAMES | _NAMES_BEFORE_A_UNIT)
ANGLE_PARTS = tuple(
    f"{axis}_{part}" for axis in _AXES for part in ("minutes", "seconds", "hemisphere")
)
POSITION_ROLES = ("lat", "lon", "position", "x", "y", "crs", *ANGLE_PARTS)
SECTOR_ROLES = ("azimuths_deg", "sector", "cell", "band")


def names_of(role: str) -> list[str]:
    return _NAMES.get(role, squash(role)).split()


def names_with_unit(role: str) -> list[str]:
    return names_of(role) + _NAMES_BEFORE_A_UNIT.get(role, "").split()


def match_columns(headings: Sequence[str], roles: Sequence[str]) -> dict[str, list[int]]:
    """For each role that has one, the columns under its likeliest name: mostly just one."""
    found: dict[str, list[int]] = {}
    ranks: tuple[Callable[[str, str], int | None], ...] = (_rank_as_it_is, _rank_with_unit)
    for rank in ranks:
        for role in (role for role in roles if role not in found):
            taken = {column for columns in found.values() for column in columns}
            ranked = defaultdict(list)
            for i, heading in enumerate(headings):
                if i in taken or len(heading) > _LONGEST_HEADING:
                    continue
                if (place := rank(heading, role)) is not None:
                    ranked[place].append(i)
            if ranked:
                found[role] = ranked[min(ranked)]
    return found


@lru_cache(maxsize=16384)
def _rank_as_it_is(heading: str, role: str) -> int | None:
    """With and without "(m)" or "[WGS84]", unless that would change what a number means."""
    remarks = [remark.strip().lower() for remark in _REMARK.findall(heading)]
    if role in _MEASURES:
        harmless = all(unit_named(remark, role) is unchanged for remark in remarks)
    else:
        harmless = not any(map(_SCALED.fullmatch, remarks))
    spellings = squash(heading), bare(heading) if harmless else ""
    return next((i for i, name in enumerate(names_of(role)) if name in spellings), None)


@lru_cache(maxsize=16384)
def _rank_with_unit(heading: str, role: str) -> int | None:
    units = enumerate(_unit_after(name, heading, role) for name in names_with_unit(role))
    return next((i for i, unit in units if unit), None)


def _unit_after(name: str, heading: str, role: str) -> Unit | None:
    text = compact(heading)
    return unit_named(text[len(name) :], role) if text.startswith(name) else None


def stated_unit(heading: str, role: str) -> Unit | None:
    """What a heading states: after the role's name, in brackets, or in its last words."""
    shortest_first = sorted(names_with_unit(role), key=len)  # height_mm is not height_m in m
    units = [_unit_after(name, heading, role) for name in shortest_first]
    units += [unit_named(remark, role) for remark in _REMARK.findall(heading)]
    pieces = re.split(r"[\s_]+|(?<=[a-z]{2})(?=[A-Z])", heading)
    units += [unit_named("".join(pieces[i:]), role) for i in range(len(pieces))]
    return next(filter(None, units), None)


def bare(heading: str) -> str:
    return squash(_REMARK.sub("", heading))


def columns_with_word(headings: Sequence[str], role: str) -> list[int]:
    """Columns such as nb_pop, POP_2015 or "Antenna Azimuth", but not a density."""
    if role == "weight":
        return [
            i
            for i, heading in enumerate(headings)
            if "dens" not in squash(heading)
            and (_has(_POPULATION_WORD, heading) or re.fullmatch(r"totp\d*", squash(heading)))
        ]
    word = _TELLING_WORDS.get(role)
    return [i for i, h in enumerate(headings) if word and _has(word, _spaced(h))]


def _has(word: re.Pattern[str], heading: str) -> bool:
    return any(map(word.fullmatch, words(heading)))


def _spaced(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)


def technology_columns(headings: Sequence[str], tier: str) -> list[int]:
    """Those such as "4G" or "5G date", which hold a flag or a date."""
    flag_words = set(TECHNOLOGIES[tier]) - {"nr"}  # in a heading, "Nr" is mostly "number"
    return [i for i, h in enumerate(headings) if flag_words & set(words(h)) or squash(h) == tier]


def cell_kind(heading: str) -> str | None:
    """How a column names cells, if it does: by a name, a number or a PCI, or in any way ("")."""
    name = _TIER_AROUND_A_CELL.sub("", squash(heading))
    kind = next((kind for kind, names in _CELL_KINDS.items() if name in names.split()), None)
    return "" if kind is None and name in names_of("cell") else kind


def lists_azimuths(heading: str) -> bool:
    """A heading in the plural gives all of a site's azimuths in one row."""
    return bool(re.search(r"azimuth?s|azymuty", squash(heading)))


def names_an_axis(heading: str, axis: str) -> bool:
    return bool(_AXES[axis].search(squash(heading)))


def paired_axes(headings: Sequence[str]) -> list[tuple[int, int]]:
    """Columns whose headings differ only in saying latitude or longitude, as tx_lat and tx_lng."""
    lats, lons = (
        {
            (text[: match.start()], text[match.end() :]): i
            for i, text in enumerate(squash(h[:_LONGEST_HEADING]) for h in headings)
            for match in word.finditer(text)
        }
        for word in _AXES.values()
    )
    return [(i, lons[around]) for around, i in lats.items() if around in lons]


def angle_parts(headings: Iterable[str]) -> dict[str, int]:
    """Columns such as LAT_DEG, LatMin or "Longitude (seconds)", by role."""
    found: dict[str, int] = {}
    for i, heading in enumerate(headings):
        for axis, word in _AXES.items():
            if names_an_axis(heading, axis):
                rest = [word.sub("", piece) for piece in words(_spaced(heading))]
                for suffix, part in _PARTS.items():
                    if any(map(part.fullmatch, rest)):
                        found.setdefault(axis + suffix, i)
    return found
