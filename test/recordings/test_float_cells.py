import numpy as np
import pytest

from czdc_ros.recordings.csv.values import floats


def test_the_quick_parser_agrees_with_float_to_the_bit():
    rng = np.random.default_rng(0)
    numbers = (rng.normal(size=5000) * 10.0 ** rng.integers(-320, 300, 5000)).tolist()
    for cells in (
        [repr(x) for x in numbers],
        [f"{x:.25e}" for x in numbers],
        ["1", "-7", "9007199254740993", "123456789012345678901234567890"],
        ["+1", ".5", "5.", "007", "1e999", " 2"],
    ):
        assert floats(cells) == [float(cell) for cell in cells]


@pytest.mark.parametrize("cell", ["true", "null", "[1]", "1,2", '"1"', "1e"])
def test_what_is_no_number_stays_an_error(cell):
    with pytest.raises(ValueError, match="could not convert"):
        floats(["1", cell])
