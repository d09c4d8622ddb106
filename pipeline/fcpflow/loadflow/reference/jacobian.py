"""The slope of the power mismatch. It steers each step, and has no say in what counts as a solution."""

import numpy as np
from scipy import sparse

from fcpflow.network.model import Complexes, Ints


def jacobian(
    admittance: sparse.csr_matrix,
    voltage_pu: Complexes,
    angles: Ints,
    magnitudes: Ints,
    load_slope_pu: Complexes | float = 0.0,
) -> sparse.csc_matrix:
    """Real power at `angles` then reactive power at `magnitudes`, by those angles then those magnitudes.

    pandapower's `dSbus_dV` gives the same, but by way of a dozen sparse matrices that are slow to make.
    """
    each = np.arange(len(voltage_pu))
    rows, columns = np.repeat(each, np.diff(admittance.indptr)), admittance.indices
    term_pu = voltage_pu[rows] * np.conj(admittance.data * voltage_pu[columns])
    power_pu, vm_pu = voltage_pu * np.conj(admittance @ voltage_pu), np.abs(voltage_pu)
    by_angle = 1j * np.concatenate([-term_pu, power_pu])
    by_magnitude = np.concatenate([term_pu / vm_pu[columns], power_pu / vm_pu + load_slope_pu])
    slopes = np.concatenate([by_angle.real, by_magnitude.real, by_angle.imag, by_magnitude.imag])

    size, place = len(angles) + len(magnitudes), np.full((2, len(each)), -1)
    place[0, angles], place[1, magnitudes] = np.split(np.arange(size), [len(angles)])
    row = place[:, np.concatenate([rows, each])][[0, 0, 1, 1]].ravel()
    column = place[:, np.concatenate([columns, each])][[0, 1, 0, 1]].ravel()
    kept = (row >= 0) & (column >= 0)
    return sparse.csc_matrix((slopes[kept], (row[kept], column[kept])), shape=(size, size))
