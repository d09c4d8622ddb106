from pathlib import Path

import pytest

from fcpflow.errors import InputError
from fcpflow.readers import bundled, text
from fcpflow.readers.catalogue import read_catalogue
from fcpflow.readers.overrides import parse_assignments
from fcpflow.readers.study import read_study
from fcpflow.readers.tariff import read_tariff


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        path = tmp_path / "study.toml"
        path.write_text(content, encoding=encoding)
        return path

    return save


def faults(read, *arguments):
    with pytest.raises(InputError) as caught:
        read(*arguments)
    return caught.value.faults


def test_everything_has_a_default():
    study = read_study(None)
    assert (study.demand.step_pct, study.demand.max_growth_pct, study.security.n2) == (1, 40, "p2")
    assert (study.pricing.method, study.pricing.discount_pct, study.pricing.horizon_years) == ("fcp", 6.9, 10)
    assert study.reinforcement.enabled and study.generation.enabled and study.fault_level.enabled


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_byte_order_marks(saved, encoding):
    assert read_study(saved('[growth.by_group]\n"Môn" = 2', encoding)).growth.by_group == {"Môn": 2}


def test_windows_1252_is_read_with_a_note(saved):
    notes = []
    study = read_study(saved('[growth.by_group]\n"Môn" = 2  # £', "cp1252"), None, notes)
    assert study.growth.by_group == {"Môn": 2}
    assert ["Windows-1252" in note.text for note in notes] == [True]


def test_keywords_in_any_case_odd_spaces_and_percent_signs_are_read_with_notes(saved):
    lines = ['pricing.method\xa0= "FCP"', 'pricing.discount_pct = "5.5%"', 'growth.scenario = "A\xa0b"']
    lines += ["reinforcement.overrides = [{element = 'T1', scheme = 'Capacitor_Bank'}]"]
    notes = []
    study = read_study(saved("\r".join(lines)), {"security.n2": "All"}, notes)
    assert (study.pricing.method, study.pricing.discount_pct, study.security.n2) == ("fcp", 5.5, "all")
    assert (study.growth.scenario, study.reinforcement.overrides[0].scheme) == ("A\xa0b", "capacitor bank")
    assert len(notes) == 5
    assert "straight quotation marks" in faults(read_study, saved("network = \u201ca\u201d"))[0]


@pytest.mark.parametrize(
    ("line", "meant"),
    [
        ("pricing.discount_pct = 0.069", "write 6.9"),
        ("pricing.discount_pct = 0.12", "write 12"),
        ("limits.thermal_pct = 1.0", "write 100"),
        ("demand.max_growth_pct = 0.4", "write 40"),
        ("growth.by_group = {a = 1.5, b = -0.02}", "growth.by_group.b = -0.02"),
        ("sensitivity.rates_pct = [0, 0.03]", "rates_pct[2]"),
        ("growth.rate_pct = 0.4\npricing.discount_pct = 0\npricing.f_factor = 0.05", None),
    ],
)
def test_a_fraction_where_percent_is_meant_is_warned_of(saved, line, meant):
    notes = []
    read_study(saved(line), None, notes)
    assert [(note.level, meant in note.text) for note in notes] == [("warning", True)] * bool(meant)


def test_the_catalogue_and_tariff_warn_of_fractions_too(saved):
    unit = "name = 'a', hv_kv = 33, lv_kv = 11, sn_mva = 20, cost_gbp = 1, vkr_percent = 0.005"
    notes = []
    read_catalogue(bundled.DEFAULT_CATALOGUE, notes)
    read_catalogue(saved(f"transformers = [{{{unit}, vk_percent = 0.12}}]"), notes)
    read_tariff(saved("run = 'r'\nallowed_demand_revenue_gbp = 1\nlevels.HV.loss_pct = 0.02"), None, notes)
    catalogue, tariff = (note.text for note in notes)
    assert "write 12" in catalogue and "write 0.5" in catalogue and "levels.HV.loss_pct" in tariff


def test_paths_are_relative_to_the_file(saved, tmp_path):
    study = read_study(saved("network = 'models\\net.json'\nreinforcement.catalogue = 'costs.toml'"))
    assert study.network == tmp_path / "models" / "net.json"
    assert study.reinforcement.catalogue == tmp_path / "costs.toml"


def test_a_set_path_is_relative_to_the_working_folder(saved):
    assert read_study(saved("network = 'a.json'"), {"network": "b.json"}).network == Path("b.json")


@pytest.mark.parametrize("path", [r"C:\Users\net.json", r"C:\models\a.json", r"data\net.json"])
def test_backslashes_in_double_quotes_are_explained(saved, path):
    assert "Windows path" in faults(read_study, saved(f'network = "{path}"'))[0]


@pytest.mark.parametrize(
    ("line", "nearest"),
    [
        ("demand.step_pc = 1", "demand.step_pct"),
        ("secruity.n2 = 'off'", "security"),
        ("discount_pct = 5", "pricing.discount_pct"),
        ("pricing.rate_pct = 5", "growth.rate_pct"),
        ("generation.Enable = true", "generation.enabled"),
        ("reinforcement.overrides = [{element = 'a', cost = 1}]", "reinforcement.overrides.cost_gbp"),
    ],
)
def test_an_unknown_key_suggests_the_nearest(saved, line, nearest):
    assert faults(read_study, saved(line))[0].endswith(f"did you mean '{nearest}'?")


def test_every_fault_is_reported_with_its_origin(saved):
    path = saved("demand.step_pct = 0\nsecurity.n2 = 'some'\ngrowth = 3\nnetwork = 4")
    found = faults(read_study, path, {"pricing.discount_pct": float("nan")})
    assert len(found) == 5
    assert f"{path}: growth = 3: should be a table of keys" in found
    assert f"{path}: security.n2 = 'some': should be 'p2', 'all' or 'off'" in found
    assert found[-1].startswith("--set: pricing.discount_pct = nan")


def test_a_newer_format_is_the_only_fault(saved):
    (fault,) = faults(read_study, saved("format_version = 2\nnew_key = 1"))
    assert "format_version is 2" in fault and "upgrade" in fault


def test_unreadable_files(saved, tmp_path, monkeypatch):
    assert "line 2" in faults(read_study, saved("\n[demand\n"))[0]
    assert "nested too deeply" in faults(read_study, saved("a = " + "[" * 5000))[0]
    assert "no such file" in faults(read_study, tmp_path / "none.toml")[0]
    assert "is not a file" in faults(read_study, tmp_path)[0]
    monkeypatch.setattr(text, "MAX_FILE_MB", 1)
    assert "larger than the limit of 1 MB" in faults(read_study, saved("#" * (2**20 + 1)))[0]


def test_set_takes_toml_bare_text_and_quoted_names(saved):
    settings = parse_assignments(
        [
            "security.n2=all",
            "demand.step_pct = 2.5",
            "reinforcement.enabled=false",
            'security.exclude_outages=["a", "b=c"]',
            'growth.by_group."St. Ives=1"=3',
            "growth.by_group.King's Lynn 33=4",
            'growth.by_group={"x.y" = 5}',
        ]
    )
    study = read_study(saved("demand.max_growth_pct = 20\ngrowth.by_group.kept = 1"), settings)
    assert (study.security.n2, study.demand.step_pct, study.demand.max_growth_pct) == ("all", 2.5, 20)
    assert study.reinforcement.enabled is False
    assert study.security.exclude_outages == ["a", "b=c"]
    assert study.growth.by_group == {"kept": 1, "St. Ives=1": 3, "King's Lynn 33": 4, "x.y": 5}


def test_malformed_settings():
    assert len(faults(parse_assignments, ["growth.rate_pct", "=3", "a..b=1", '"a=1'])) == 4
    assert "not a study key" in faults(read_study, None, {"growth.": 1})[0]


def test_catalogue_faults_name_the_row(saved):
    good = "{name = 'a', kv = 11, q_mvar = 2, cost_gbp = 5}"
    path = saved(f"capacitors = [{good}, {{name = 'b', kv = 11, qmvar = 2, cost_gbp = -5}}]")
    assert faults(read_catalogue, path) == (
        f"{path}: capacitors[2].q_mvar is missing",
        f"{path}: capacitors[2].cost_gbp = -5: should be greater than 0",
        f"{path}: unknown key 'capacitors[2].qmvar'; did you mean 'capacitors.q_mvar'?",
    )


def test_the_bundled_files_read():
    assert read_study(bundled.EXAMPLE_STUDY).network.is_file()
    assert read_catalogue(bundled.DEFAULT_CATALOGUE).illustrative
