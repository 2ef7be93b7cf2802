"""Put one station on air or take it off, while all other cells keep their activity.

A move changes the points in its station's tiles, and the loads of their cells on every carrier.
It is made in place, and then kept or taken back.
"""

from typing import Any, NamedTuple

import numpy as np

from planner.arrays import Flags, Floats, Ints, Singles
from planner.kernels.compiler import internal, kernel, section
from planner.kernels.formulas import is_stronger
from planner.kernels.progress import soft_step
from planner.traffic.kernels.arrays import (
    IS_LTE,
    RANGES,
    SECTOR_BITS,
    SERVES_FROM,
    Loading,
    Reception,
    Tables,
)
from planner.traffic.kernels.coupling import activity_of, busy_shares, peak_of, peak_sums, sent
from planner.traffic.kernels.phones import MINUS_PEB, Asked, figure_at
from planner.traffic.kernels.receiving import add_range, error_m, ranges_from

_FAINT = 1e-4  # of a point's noise and interference: less than this changes no peak
_FIRST_LOAD = 0.3  # at which a new station's own load is estimated


class Network(NamedTuple):
    """What moves change. One thread may use it at a time."""

    received: Reception
    now: Loading
    is_on_air: Flags
    pairs: Ints  # by carrier and then tile
    first_in_tile: Ints
    more_load: Floats  # by cell, from a move that is being tried
    saved: Floats  # (a station's points, SNR to PEB) from before that move
    saved_cell: Ints
    range_snr: Singles  # a point's ranges, while they are tried
    range_source: Any


class Scoring(NamedTuple):
    """A point's figure counts `worth` times: as a step at its aim, or else up to a soft `edge`."""

    asked: Asked
    worth: Floats
    aims: Floats
    edge: float
    knee: float
    beyond_edge: float  # how much of the figure above the edge counts


_SNR, _INTERFERENCE, _PEAK, _PEB = range(4)


@section
def _score(scoring: Scoring, figure: float, point: int) -> float:
    if scoring.aims[point] != 0:
        return float(scoring.worth[point] * soft_step(figure, scoring.aims[point]))
    above = max(0.0, figure - scoring.edge + scoring.knee)
    lost = above * above / (4 * scoring.knee) if above < 2 * scoring.knee else above - scoring.knee
    return float(scoring.worth[point] * (figure - (1 - scoring.beyond_edge) * lost))


@section
def _guess_activity(tables: Tables, net: Network, row: int) -> None:
    """From the load that a new station would take."""
    received, now, carrier = net.received, net.now, tables.carrier[row]
    first, end, width = tables.first_cell[row], tables.first_cell[row + 1], tables.snr.shape[1]
    own, activity = tables.carriers[carrier], activity_of(tables, row, _FIRST_LOAD)
    for cell in range(first, end):
        now.activity[cell] = 0.0
    for pair in range(tables.first_pair[row], tables.first_pair[row + 1]):
        for k in range(width):
            snr, point = np.float64(tables.snr[pair, k]), tables.pair_tile[pair] * width + k
            if snr >= tables.stations[row, SERVES_FROM] and snr > received.snr[carrier, point]:
                others = now.interference[carrier, point] + activity * tables.others[pair, k]
                more_mbps = peak_of(own, tables.cell_streams[first], snr, others)
                more_mbps -= now.peak_mbps[carrier, point]
                all_mbps, lte_mbps = peak_sums(tables, now, point)
                on_nr, on_lte = busy_shares(
                    now.offered_mbps[point],
                    now.nr_phone_share,
                    all_mbps + more_mbps,
                    lte_mbps + more_mbps * own[IS_LTE],
                )
                now.activity[first + (tables.sector[pair, k] & SECTOR_BITS)] += (
                    on_lte if own[IS_LTE] else on_nr
                )
    for cell in range(first, end):
        now.activity[cell] = activity_of(tables, row, now.activity[cell])


@section
def _receive_without(
    tables: Tables, net: Network, row: int, tile: int, k: int
) -> tuple[float, int]:
    """The point's best cell among the others on air. Its ranges go to the network's spare list."""
    width, best, best_cell = tables.snr.shape[1], 0.0, -1
    place = tables.carrier[row] * (len(tables.point_xy_m) // width) + tile
    for i in range(len(net.range_snr)):
        net.range_snr[i], net.range_source[i] = 0.0, 0
    for pair in net.pairs[net.first_in_tile[place] : net.first_in_tile[place + 1]]:
        other = tables.pair_row[pair]
        if net.is_on_air[other] and other != row:
            snr = np.float64(tables.snr[pair, k])
            if snr >= tables.stations[other, SERVES_FROM] and snr > best:
                best, best_cell = (
                    snr,
                    tables.first_cell[other] + (tables.sector[pair, k] & SECTOR_BITS),
                )
            if snr >= ranges_from(tables, other):
                add_range(tables, pair, k, tile * width + k, net.range_snr, net.range_source)
    return best, best_cell


@section
def _shift_load(
    tables: Tables, net: Network, carrier: int, point: int, cell: int, peak_mbps: float
) -> None:
    """The point's traffic is shared out again, with this cell and peak on one carrier."""
    now, cells, more_load = net.now, net.received.cell, net.more_load
    offered_mbps, more_mbps = now.offered_mbps[point], peak_mbps - now.peak_mbps[carrier, point]
    all_mbps, lte_mbps = peak_sums(tables, now, point)
    nr_was, lte_was = busy_shares(offered_mbps, now.nr_phone_share, all_mbps, lte_mbps)
    now.peak_mbps[carrier, point] = peak_mbps
    all_mbps, lte_mbps = (
        peak_sums(tables, now, point)
        if more_mbps < 0
        else (all_mbps + more_mbps, lte_mbps + more_mbps * tables.carriers[carrier, IS_LTE])
    )
    on_nr, on_lte = busy_shares(offered_mbps, now.nr_phone_share, all_mbps, lte_mbps)
    for each in range(len(tables.carriers)):
        was, busy = (lte_was, on_lte) if tables.carriers[each, IS_LTE] else (nr_was, on_nr)
        if each == carrier:
            more_load[cells[each, point]] -= was
            more_load[cell] += busy
        else:
            more_load[cells[each, point]] += busy - was
    cells[carrier, point] = cell


@internal
def _move(tables: Tables, net: Network, row: int, locates: bool, keeps: bool) -> None:
    received, now, carrier, is_new = (
        net.received,
        net.now,
        tables.carrier[row],
        not net.is_on_air[row],
    )
    first, end, width = tables.first_cell[row], tables.first_cell[row + 1], tables.snr.shape[1]
    if is_new:
        _guess_activity(tables, net, row)
    total, per_other = 0.0, 1 / max(1, end - first - 1)
    for cell in range(first, end):
        total += now.activity[cell]
    own, least, serves_from = (
        tables.carriers[carrier],
        ranges_from(tables, row),
        tables.stations[row, SERVES_FROM],
    )
    last, j = int(own[RANGES]) - 1, -1
    for pair in range(tables.first_pair[row], tables.first_pair[row + 1]):
        for k in range(width):
            snr, point, j = (
                np.float64(tables.snr[pair, k]),
                tables.pair_tile[pair] * width + k,
                j + 1,
            )
            best, cell, before = (
                received.snr[carrier, point],
                received.cell[carrier, point],
                now.interference[carrier, point],
            )
            net.saved[j, _SNR], net.saved[j, _INTERFERENCE], net.saved_cell[j] = best, before, cell
            net.saved[j, _PEAK], net.saved[j, _PEB] = (
                now.peak_mbps[carrier, point],
                received.peb_m[carrier, point],
            )
            if snr == 0:
                continue
            its_cell = first + (tables.sector[pair, k] & SECTOR_BITS)
            more = sent(tables, pair, k, now.activity[its_cell], total, per_other)
            now.interference[carrier, point] = before + (more if is_new else -more)
            snrs, sources = (
                received.range_snr[carrier, point],
                received.range_source[carrier, point],
            )
            is_ranged = locates and snr >= least and snr >= snrs[last]
            if is_new:
                changes_cell = snr >= serves_from and is_stronger(snr, its_cell, best, cell)
                best, cell = (snr, its_cell) if changes_cell else (best, cell)
                if locates and (is_ranged or changes_cell):
                    for i in range(last + 1):
                        net.range_snr[i], net.range_source[i] = snrs[i], sources[i]
                    if is_ranged:
                        add_range(tables, pair, k, point, net.range_snr, net.range_source)
            else:
                changes_cell = cell == its_cell
                if is_ranged or changes_cell:
                    best, cell = _receive_without(tables, net, row, tables.pair_tile[pair], k)
            if locates and (is_ranged or changes_cell):
                received.peb_m[carrier, point] = error_m(
                    tables, carrier, point, cell, net.range_snr[: last + 1], net.range_source
                )
                for i in range(last + 1 if keeps else 0):
                    snrs[i], sources[i] = net.range_snr[i], net.range_source[i]
            others = now.interference[carrier, point] - now.activity[cell] * best
            if changes_cell or (cell >= 0 and more > _FAINT * (1 + others)):
                received.snr[carrier, point] = best
                _shift_load(
                    tables,
                    net,
                    carrier,
                    point,
                    cell,
                    peak_of(own, tables.cell_streams[cell], best, others),
                )


@internal
def _settle(tables: Tables, net: Network, row: int, keeps: bool) -> None:
    """Keep the move that was just made, or take it back."""
    received, now, carrier, width, j = (
        net.received,
        net.now,
        tables.carrier[row],
        tables.snr.shape[1],
        -1,
    )
    for tile in tables.pair_tile[tables.first_pair[row] : tables.first_pair[row + 1]]:
        for point in range(tile * width, (tile + 1) * width):
            j += 1
            has_moved = now.peak_mbps[carrier, point] != net.saved[j, _PEAK]
            if has_moved or received.cell[carrier, point] != net.saved_cell[j]:
                for each in range(len(tables.carriers) + 1):
                    cell = (
                        received.cell[each, point]
                        if each < len(tables.carriers)
                        else net.saved_cell[j]
                    )
                    if keeps:
                        now.load[cell] += net.more_load[cell]
                    net.more_load[cell] = 0.0
            if not keeps:
                received.snr[carrier, point], received.cell[carrier, point] = (
                    net.saved[j, _SNR],
                    net.saved_cell[j],
                )
                now.interference[carrier, point] = net.saved[j, _INTERFERENCE]
                now.peak_mbps[carrier, point], received.peb_m[carrier, point] = (
                    net.saved[j, _PEAK],
                    net.saved[j, _PEB],
                )
    net.is_on_air[row] ^= keeps


@internal
def _fill(tables: Tables, net: Network, asked: Asked, tiles: Ints, figures: Floats) -> None:
    width = tables.snr.shape[1]
    for tile in tiles:
        for point in range(tile * width, (tile + 1) * width):
            figures[point] = figure_at(tables, net.received, net.now, net.more_load, asked, point)


@kernel
def fill_figures(tables: Tables, net: Network, asked: Asked, tiles: Ints, figures: Floats) -> None:
    _fill(tables, net, asked, tiles, figures)


@kernel
def score_moves(
    tables: Tables,
    net: Network,
    scoring: Scoring,
    rows: Ints,
    keeps: bool,
    before: Floats,
    after: Floats,
    gains: Floats,
) -> None:
    """What each move would gain alone, against the figures `before`. It may be kept as well."""
    width, locates = tables.snr.shape[1], keeps or scoring.asked.figure <= MINUS_PEB
    for i, row in enumerate(rows):
        tiles = tables.pair_tile[tables.first_pair[row] : tables.first_pair[row + 1]]
        _move(tables, net, row, locates, keeps)
        _fill(tables, net, scoring.asked, tiles, after)
        _settle(tables, net, row, keeps)
        gain = 0.0
        for tile in tiles:
            for point in range(tile * width, (tile + 1) * width):
                if after[point] != before[point]:
                    gain += _score(scoring, after[point], point) - _score(
                        scoring, before[point], point
                    )
        gains[i] = gain
