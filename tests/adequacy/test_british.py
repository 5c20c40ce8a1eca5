"""The British system of benchmarks/british_derating.py."""

import runpy


def test_factors_fall_with_installed_storage_across_the_range_of_nesos(root, shared_data):
    script = runpy.run_path(str(root / "benchmarks" / "british_derating.py"))
    case, neso = script["Case"], script["published"](shared_data)
    none, some, full = (
        script["factors"](shared_data, c, 100)["value"] for c in (case(2025, 0.0), case(2025, 0.5), case(2028))
    )
    assert (none > some + 0.05).all()
    assert (some > full + 0.01).all()
    first, last = (neso.loc[key] / neso.at[key, "12h"] for key in (("2022/23", "T-3"), ("2027/28", "T-4")))
    for hours in ("0.5h", "1h", "2h"):
        assert none[hours] > first[hours] > some[hours] > last[hours]
        assert abs(full[hours] - last[hours]) < 0.05
    assert script["weather"](shared_data, 2020)["load"].diff().abs().max() < 10_000  # the file has drops of 24 GW
