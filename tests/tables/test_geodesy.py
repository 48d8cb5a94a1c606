"""The map, against Earth-centred coordinates from pymap3d."""

import numpy as np
import pymap3d
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stonesoup_ext.tables.geodesy import Map, centre, local_axes

places = st.tuples(st.floats(-90, 90), st.floats(-180, 180))


def ecef(lat, lon):
    return np.column_stack(pymap3d.geodetic2ecef(lat, lon, np.zeros_like(lat)))


@given(origin=places, x=st.floats(-2e7, 2e7), y=st.floats(-2e7, 2e7))
def test_the_map_inverts(origin, x, y):
    chart = Map(*origin)
    np.testing.assert_allclose(
        chart.project(*chart.unproject(np.array([[x, y]]))), [[x, y]], 0, 1e-5
    )


@given(origin=places, x=st.floats(-1e7, 1e7), y=st.floats(-1e7, 1e7))
def test_a_step_on_the_map_has_the_stated_length_and_direction(origin, x, y):
    chart = Map(*origin)
    lat, lon = chart.unproject(np.array([[x, y], [x + 1, y], [x, y + 1]]))
    points = ecef(lat, lon)
    steps = (points[1:] - points[0]) * chart.scale(lat, lon)[0]
    np.testing.assert_allclose(steps, chart.ground_axes(lat, lon)[0, :2], atol=1e-5)


@pytest.mark.parametrize("origin", [(52, -1), (-17, 180), (89.99, 40), (-90, 0), (0, 0)])
def test_near_the_origin_the_map_is_east_and_north(origin):
    east, north = np.array([3000.0, -500]), np.array([-4000.0, 2000])
    lat, lon, _ = pymap3d.enu2geodetic(east, north, np.zeros(2), *origin, 0)
    np.testing.assert_allclose(Map(*origin).project(lat, lon).T, [east, north], atol=0.02)
    np.testing.assert_allclose(local_axes(*origin)[1], pymap3d.enu2uvw(0, 1, 0, *origin), 0, 1e-12)


def test_centre_across_the_date_line_and_a_pole():
    assert centre(np.array([0.0, 0]), np.array([179.0, -177])) == (0, -179)
    assert centre(np.array([89.0, 87]), np.array([10.0, -170])) == (89, -170)
