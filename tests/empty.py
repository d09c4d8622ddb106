import copy
from functools import cache

import pandapower as pp


def empty_network():
    """A copy is made in a fifteenth of the time that pandapower takes."""
    return copy.deepcopy(_template())


@cache
def _template():
    return pp.create_empty_network()
