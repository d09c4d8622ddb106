from math import isnan

from ltds_tables import GSP, nged, read, row

HEADER = (
    "GSP Group,Node A,3ph Peak Make,1ph Peak Make,3ph RMS Break,1ph RMS Break,"
    "3ph Peak Make Rating,1ph Peak Make Rating,3ph RMS Break Rating,1ph RMS Break Rating"
)


def test_each_duty_comes_with_its_rating_from_the_row_with_least_margin(tmp_path):
    rows = [
        "OAK5_1,36,30,14,15,40,-,-,-",  # a disconnector: 2 kA below 95% of its make rating
        "OAK5_1,8.5,9,4,5,10,32,6,7",  # 1 kA below, though at a lower share
        "OAK5_2,20,-,8,-,50,-,-,-",
        "OAK5_2,-,-,-,-,25,-,-,-",
    ]
    bus = read(tmp_path, nged() | {"faults": [HEADER, *(f"{GSP},{one}" for one in rows)]})[0].bus
    first, second = (row(bus, f"Oak (T{unit}) 11 kV") for unit in (1, 2))
    duties = ("make", "break", "single_phase_make", "single_phase_break")
    pairs = [(first[f"published_{duty}_ka"], first[f"{duty}_rating_ka"]) for duty in duties]
    assert pairs == [(8.5, 10), (4, 6), (30, 40), (5, 7)]
    assert (second.published_make_ka, second.make_rating_ka, second.published_break_ka) == (20, 25, 8)
    assert isnan(second.break_rating_ka)
    assert isnan(second.single_phase_make_rating_ka)
