import numpy as np
import pytest
from weather.helpers import DATA, build, notes

from dunkelflaute._errors import InputError
from dunkelflaute._weather import fit, generator
from dunkelflaute._weather.sources import synthetic

COUNTRIES = ["DE", "DK", "ES", "FR", "GB", "PL"]


@pytest.fixture(scope="module")
def generated():
    countries, fields = (
        synthetic.read_countries(DATA["data"]).loc[COUNTRIES],
        synthetic.read_fields(DATA["data"]),
    )
    wanted = {(country, carrier) for country in COUNTRIES for carrier in fields}
    return countries, fields, generator.generate(countries, fields, wanted, list(range(1, 40)), 0)


def test_a_stated_mean_reaches_its_country_however_it_is_spelt(tmp_path):
    weather = build(tmp_path, ["GB0 onwind"], DATA, last_year=1, wind_means={"onwind": {"UK": 0.1}})
    assert float(weather.capacity_factor.mean()) == pytest.approx(0.1, abs=1e-4)


def test_a_year_depends_on_the_seed_alone(tmp_path):
    many = build(tmp_path, ["DE0 onwind", "FR0 solar"], DATA, last_year=3)
    one = build(tmp_path, ["DE0 onwind"], DATA, first_year=2, last_year=3)
    other = build(tmp_path, ["DE0 onwind"], DATA, first_year=2, last_year=3, synthetic={"seed": 1})
    np.testing.assert_allclose(one.capacity_factor[0, :, 0], many.capacity_factor[1, :, 0], atol=1e-6)
    assert abs(one.capacity_factor - other.capacity_factor).mean() > 0.1
    assert many.attrs["weather"] == "synthetic" and "synthetic" in notes(many)


def test_an_unknown_site_is_refused(tmp_path):
    for site in ("GR0 solar", "CH0 offwind"):
        with pytest.raises(InputError, match=f"no {site[4:]} parameters for {site[:2]}"):
            build(tmp_path, [site], DATA, last_year=1)


def test_the_sun_is_highest_at_noon_and_gone_at_night(generated):
    by_hour = generated[2]["ES", "solar"].reshape(-1, 24).mean(axis=0)
    assert by_hour.argmax() == 12 and by_hour[[22, 23, 0, 1, 2]].max() == 0


def test_the_fit_recovers_the_generators_parameters(generated):
    countries, fields, series = generated
    fitted, fitted_fields = fit.fit(countries, series)
    fitted = fitted[countries.columns]
    np.testing.assert_allclose(
        fitted.filter(regex="mean|swing"), countries.filter(regex="mean|swing"), atol=0.025
    )
    np.testing.assert_allclose(fitted.filter(like="spread"), countries.filter(like="spread"), rtol=0.1)
    assert fitted_fields["onwind"].length_km == pytest.approx(fields["onwind"].length_km, rel=0.15)
    assert fitted_fields["onwind"].fast_hours == pytest.approx(fields["onwind"].fast_hours, rel=0.25)
    assert fitted_fields["solar"].coupling == pytest.approx(fields["solar"].coupling, abs=0.05)


@pytest.mark.long
def test_means_and_worst_weeks_are_near_the_real_ones(shared):
    countries, fields = synthetic.read_countries(DATA["data"]), synthetic.read_fields(DATA["data"])
    real = fit.real_weather(countries, shared / "data")
    series = generator.generate(countries, fields, set(real), list(range(1, 40)), 0)
    ratio = fit.statistics(series) / fit.statistics(real)
    assert ratio.filter(like="mean").between(0.93, 1.07).all()
    assert ratio.between(0.85, 1.15).all()
