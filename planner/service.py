"""The rate and the position error bound (PEB) that one tier gives each test point."""

from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.links import Links, row_chunks

NO_FIX_M = 1000.0
NO_SERVER = -1
COLLINEAR = 1e-12


class Reception(NamedTuple):
    """What each point hears from a set of stations."""

    total_snr: Floats
    best_snr: Floats
    server: Ints
    fisher: Floats  # a, b and c, shaped (3, points)

    @property
    def sinr(self) -> Floats:
        return self.best_snr / (1 + (self.total_snr - self.best_snr))


class Service(NamedTuple):
    server: Ints
    rate_mbps: Floats
    peb_m: Floats


def receive(links: Links, rows: Ints, beside: Reception | None = None) -> Reception:
    """The reception from the stations in `rows`, added to that of other stations."""
    points = len(links.point_xy_m)
    total, best, server, fisher = beside or Reception(
        np.zeros(points), np.zeros(points), np.full(points, NO_SERVER), np.zeros((3, points))
    )
    rows = np.sort(rows)
    for chunk in row_chunks(len(rows), points):
        snr = links.snr[rows[chunk]]
        loudest, its_row = snr.max(axis=0), rows[chunk][snr.argmax(axis=0)]
        wins = (loudest > best) | ((loudest == best) & (its_row < server))
        best, server = np.where(wins, loudest, best), np.where(wins, its_row, server)
        total = total + snr.sum(axis=0, dtype=np.float64)
        fisher = fisher + links.fisher_terms(rows[chunk]).sum(axis=1)
    return Reception(total, best, server, fisher)


def serve(links: Links, reception: Reception, users: Floats) -> Service:
    """`users` holds each point's active users, who share their server's band."""
    alone_mbps = links.bandwidth_mhz * np.log1p(reception.sinr) / np.log(2)
    rate_mbps = alone_mbps / sharers(reception.server, users)
    return Service(reception.server, rate_mbps, position_error_m(reception.fisher))


def sharers(server: Ints, users: Floats) -> Floats:
    """For each point, the load of its cell: at least the one user."""
    cell = server - NO_SERVER
    return np.maximum(1.0, np.bincount(cell, users)[cell])


def position_error_m(fisher: Floats) -> Floats:
    a, b, c = fisher
    determinant = a * a - b * b - c * c
    has_fix = determinant > COLLINEAR * a * a
    squared_m2 = np.divide(4 * a, determinant, out=np.full_like(a, np.inf), where=has_fix)
    peb_m: Floats = np.minimum(np.sqrt(squared_m2), NO_FIX_M)
    return peb_m
