from itertools import combinations, pairwise

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from lineclear.drawing import palette

# What a person without one kind of cone sees, in linear RGB (Machado, Oliveira, Fernandes 2009).
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, vision="normal"):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    x, y, z = np.cbrt(TO_XYZ @ np.clip(VISIONS[vision] @ linear, 0, 1) / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_the_shades_stay_apart_in_grey():
    lightness = [lab(colour)[0] for colour in palette.SHADES]
    assert min(light - dark for light, dark in pairwise(lightness)) >= 9


@pytest.mark.parametrize("vision", VISIONS)
def test_the_shades_stay_apart_with_colour_blindness(vision):
    seen = [lab(colour, vision) for colour in palette.SHADES]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) >= 15


def test_no_two_series_of_a_plot_share_a_marker_or_dashes():
    styles = [palette.series(number) for number in range(palette.DISTINCT_SERIES)]
    assert len({s.marker for s in styles}) == len({s.dashes for s in styles}) == len(styles)
