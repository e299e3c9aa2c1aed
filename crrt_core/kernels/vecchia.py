"""A covariance between the sites of a map, held as each site's regression on a few earlier ones.

`earlier` is (sites, count): their numbers, and then -1 where there are no more.
"""

import numpy as np

from crrt_core.kernels.compiling import kernel
from crrt_core.protocols import Array


@kernel
def regress_sites(points: Array, earlier: Array, noises: Array, slopes: Array) -> Array:
    """Fill `slopes`, and give the variance that is left, if the covariance is exp(-distance)."""
    left, most = np.empty(len(points)), earlier.shape[1]
    sites, factor = np.empty(most + 1, np.int64), np.empty((most + 1, most + 1))
    for site in range(len(points)):
        count = 0
        while count < most and earlier[site, count] >= 0:
            sites[count], count = earlier[site, count], count + 1
        sites[count] = site
        for i in range(count + 1):  # Cholesky
            east, north, variance = points[sites[i], 0], points[sites[i], 1], 1 + noises[sites[i]]
            for j in range(i):
                square = (east - points[sites[j], 0]) ** 2 + (north - points[sites[j], 1]) ** 2
                entry = np.exp(-np.sqrt(square))
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                factor[i, j] = entry / factor[j, j]
                variance -= factor[i, j] ** 2
            factor[i, i] = np.sqrt(variance)
        left[site] = variance
        for j in range(count - 1, -1, -1):
            slope = factor[count, j]
            for k in range(j + 1, count):
                slope -= factor[k, j] * slopes[site, k]
            slopes[site, j] = slope / factor[j, j]
    return left


@kernel
def apply_covariance(earlier: Array, slopes: Array, left: Array, values: Array) -> None:
    """To (sites, m) values, in place: each site hands its value back, and then takes its share."""
    for site in range(len(values) - 1, 0, -1):
        own = values[site]
        for j in range(earlier.shape[1]):
            other, slope = values[max(earlier[site, j], 0)], slopes[site, j]
            for k in range(len(own)):
                other[k] += slope * own[k]
    for site in range(len(values)):
        own = values[site]
        for k in range(len(own)):
            own[k] *= left[site]
        for j in range(earlier.shape[1]):
            other, slope = values[max(earlier[site, j], 0)], slopes[site, j]
            for k in range(len(own)):
                own[k] += slope * other[k]
