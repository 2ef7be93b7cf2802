"""The model in plain loops, sharing no code with the product."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.stats import norm

LTE = {"power_w": 30, "ghz": 1.8, "mhz": 20, "sigma0": 1e-3, "bias": 10, "shadowing": 6}
NR = {"power_w": 20, "ghz": 3.5, "mhz": 100, "sigma0": 1e-4, "bias": 1, "shadowing": 9}
ALPHA = 3.5


def gain(tier, distance):
    free_metre = (4 * math.pi * tier["ghz"] * 1e9 / 299_792_458) ** -2
    margin = math.exp(-(tier["shadowing"] ** 2) / (2 * (10 / math.log(10)) ** 2))
    return free_metre * max(distance, 10) ** -ALPHA * margin * 10**1.7


def sinr(tier, point, stations):
    received = [tier["power_w"] * gain(tier, math.dist(point, s)) for s in stations]
    noise = 10 ** (-20.4) * tier["mhz"] * 1e6
    return max(received) / (sum(received) - max(received) + noise)


def nu(tier, distance):
    distance = max(distance, 10)
    sigma = tier["sigma0"] * distance ** (ALPHA / 2)
    ratio, k = tier["bias"] / sigma, ALPHA * sigma / (2 * distance)

    def integrand(y):
        top = norm.pdf(y + ratio) * (1 + k * (y + ratio)) - norm.pdf(y) * (1 + k * y)
        right = y > -ratio / 2
        mass = norm.sf(y) - norm.sf(y + ratio) if right else norm.cdf(y + ratio) - norm.cdf(y)
        return top**2 / mass

    middle = -ratio / 2
    bumps = (-ratio - 8, min(middle, 8 - ratio)), (max(middle, -8), 8)
    return sum(quad(integrand, *ends)[0] for ends in bumps) / (tier["bias"] * sigma)


def peb(tier, point, stations):
    fisher = np.zeros((2, 2))
    for station in stations:
        distance = math.dist(point, station)
        bearing = np.subtract(point, station) / distance
        fisher += nu(tier, distance) * np.outer(bearing, bearing)
    return math.sqrt(np.trace(np.linalg.inv(fisher)))
