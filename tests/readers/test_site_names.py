import pytest

from fcpflow.errors import InputError
from fcpflow.pricing.plan import Load, Plan
from fcpflow.readers.site_names import SiteNames


def bsp(name, *buses):
    loads = tuple(Load(load, bus, bus, 11, 1, 0) for bus, _, load in (one.partition("=") for one in buses))
    return Plan(f"{name} 33 kV", "Top", 1, 1, kv=33, busbar=f"{name} 33 kV", loads=loads)


NAMES = SiteNames(
    [
        bsp("Ash", "Ash 11 kV", "Fir (T1) 11 kV", "St. Mary's Road 11 kV", "Yew 11 kV=YEW 33/11KV", "Bus 20"),
        bsp("Oak", "Fir (T2) 11 kV", "Elm 11 kV A", "Elm 11 kV B", "Quay 1 11 kV", "Mill 11 kV"),
        bsp("Box", "Mill 11 kV MILL5"),
    ]
)


def matched(*names, level=""):
    found = NAMES.match(names, level).found
    return [[place.substation for place in found.get(name, ())] for name in names]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ASH 33 11kV S STN", ["Ash 11 kV"]),
        ("ASH 132 33kV S STN", ["Ash 33 kV"]),
        ("Ash", ["Ash 11 kV"]),
        ("Ash BSP", ["Ash 33 kV"]),
        ("Oak", ["Oak 33 kV"]),
        ("FIR 33/11kV", ["Fir (T1) 11 kV", "Fir (T2) 11 kV"]),
        ("Fir T2", ["Fir (T2) 11 kV"]),
        ("Elm", ["Elm 11 kV A", "Elm 11 kV B"]),
        ("SAINT MARYS RD", ["St. Mary's Road 11 kV"]),
        *(
            (name, [])
            for name in ("Oak 11kV", "Oak Primary", "Fir T3", "Quay 2", "Ash North", "Ash 33 6 6kV")
        ),
        *((name, []) for name in ("YEW 66/11KV", "Bus 11", "Mill", "Ash 11 kV Solar")),
    ],
)
def test_a_name_finds_its_own_place_and_no_other(name, expected):
    assert matched(name) == [expected]


def test_the_column_says_what_a_bare_name_is():
    assert matched("Ash", level="group") == [["Ash 33 kV"]]
    assert matched("Oak", level="primary") == [[]]


def test_the_name_that_says_more_chooses_first():
    assert matched("Ash", "Ash 11") == [["Ash 33 kV"], ["Ash 11 kV"]]
    assert matched("Fir", "Fir T1") == [["Fir (T2) 11 kV"], ["Fir (T1) 11 kV"]]


def test_two_names_share_a_place_only_as_its_transformers():
    assert matched("Ash T1", "Ash T2") == [["Ash 11 kV"]] * 2
    assert matched("Ash 33/11kV", "Ash 66/11kV") == [[], []]


def test_one_substation_must_be_meant():
    with pytest.raises(InputError, match=r"could mean 'Fir \(T1\) 11 kV', 'Fir \(T2\) 11 kV'"):
        NAMES.one("Fir")
