"""Speeds as small fractions, so that a speed times a distance never overflows."""

from fractions import Fraction

EXACT_STEPS = 1 << 16
"""For so many steps of running, a planned speed moves a train just as its real one does."""


def planned_speed(speed: Fraction) -> Fraction:
    """The greatest fraction up to `speed` whose denominator is at most EXACT_STEPS.

    Flatland keeps the float 3/14 as a fraction over 10**17. After n steps a train has left
    floor(n * speed) cells, and no fraction k/n lies between the two speeds to tell them apart.
    A train too slow to leave even one cell in that time gets the least speed that there is.
    """
    nearest = speed.limit_denominator(EXACT_STEPS)
    if nearest > speed:  # then take its lower neighbour in the Farey sequence
        above, over = nearest.as_integer_ratio()
        denominator = EXACT_STEPS - (EXACT_STEPS - pow(above, -1, over)) % over
        nearest = Fraction((above * denominator - 1) // over, denominator)
    return max(nearest, Fraction(1, EXACT_STEPS))
