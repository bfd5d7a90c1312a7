"""Generated links against a testbed's, and whether the fit finds parameters that are known."""

import pytest

from benchmarks.link_fit import Fit, asymmetry_db, curve, fitted, generated, measured


def test_links_that_are_fitted_to_grenoble_deliver_as_its_own_do(real_data):
    theirs = measured(real_data / "links/grenoble.k7.gz")
    ours = generated(fitted(theirs), range(1, 7))
    wanted, got = (curve(rows.rssi_dbm, rows.pdr) for rows in (theirs, ours))
    for dbm in range(-91, -85):
        assert got[dbm] == pytest.approx(wanted[dbm], abs=0.15)
    assert asymmetry_db(ours) == pytest.approx(asymmetry_db(theirs), abs=0.3)


def test_the_fit_finds_the_parameters_of_generated_links():
    known = Fit(sensitivity_dbm=-94, asymmetry_db=2, fading_db=1)
    assert fitted(generated(known, range(1, 3))) == pytest.approx(known, abs=0.5)
