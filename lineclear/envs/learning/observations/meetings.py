"""Whom a train would meet on a route, if all kept to their announced routes at top speed.

A *stretch* is track that two routes share in opposite directions. Place 0 of a route is where the
train is now, and times are in steps from now.
"""

from typing import NamedTuple

from lineclear.envs.learning.episode_arrays import EpisodeArrays
from lineclear.envs.learning.observations.scales import FAR
from lineclear.railway.compiled import Ints, lean_kernel
from lineclear.railway.track import NOWHERE


class Opposition(NamedTuple):
    oncoming: int
    """How many trains are already on a stretch."""
    nearest: int
    """The one whose stretch begins first, or NOWHERE."""
    nearest_at: int
    begins: int
    """The place at which that stretch begins, or FAR."""
    wait: float
    """The longest that we would wait for one of them."""
    shut_out: int
    """How many others need a stretch that our next cell is part of."""
    their_wait: float
    """How long those would wait for us, in all."""
    their_lead: float
    """The least time that one of them has to spare until we clear it; below 0 if it waits."""
    our_wait: float
    """How long we would wait if we let those go first that would otherwise wait."""
    later: float
    """The waiting that stretches further on are set to cause, to whoever waits less."""


class Company(NamedTuple):
    leaders: int
    """How many trains stand on the route that are not oncoming."""
    leader: int
    leader_at: int
    queue: int
    """How many of them are before the first stretch with an oncoming train."""
    our_loss: float
    """The most that one of them would hold us up."""
    followers: int
    """How many trains will come through our next cell in our direction."""
    their_loss: float
    """How much we would hold those up, in all."""


@lean_kernel
def opposition_on(arrays: EpisodeArrays, number: int, route: Ints, against: Ints) -> Opposition:
    # A train that enters `node` leaves our place `against[node]` for the one before it.
    against[:] = NOWHERE
    for at in range(len(route) - 1, 0 if route[0] != NOWHERE else 1, -1):
        if arrays.reverse[route[at]] != NOWHERE:
            against[arrays.reverse[route[at]]] = at
    pace = arrays.trains[number].pace
    oncoming, shut_out, nearest, nearest_at, first = 0, 0, NOWHERE, FAR, FAR
    wait = their_wait = our_wait = later = 0.0
    their_lead = float(FAR)
    for index, other in enumerate(arrays.trains):
        if index == number or other.node == NOWHERE:
            continue
        theirs = arrays.routes[index, 0, other.route_at : other.lengths[0]]
        move = 1
        while move < len(theirs):
            ends, joins = against[theirs[move]], move - 1
            move += 1
            if ends == NOWHERE:
                continue
            while move < len(theirs) and against[theirs[move]] != NOWHERE:
                move += 1
            begins = against[theirs[move - 1]] - 1
            if_we_wait = other.delay + move * other.pace - (begins - 1) * pace
            if_they_wait = ends * pace - other.delay - (joins - 1) * other.pace
            if joins == 0:
                oncoming += 1
                wait = max(wait, if_we_wait)
                if (begins, ends) < (first, nearest_at):
                    nearest, nearest_at, first = index, ends, begins
            elif begins <= 1:
                shut_out += 1
                their_lead = min(their_lead, -if_they_wait)
                if if_they_wait > 0:
                    their_wait, our_wait = their_wait + if_they_wait, max(our_wait, if_we_wait)
            else:
                later += max(0.0, min(if_we_wait, if_they_wait))
    return Opposition(
        oncoming,
        nearest,
        nearest_at,
        first,
        wait,
        shut_out,
        their_wait,
        their_lead,
        our_wait,
        later,
    )


@lean_kernel
def company_on(arrays: EpisodeArrays, number: int, route: Ints, stretch: int) -> Company:
    """`stretch` is the place at which the first stretch with an oncoming train begins."""
    pace = arrays.trains[number].pace
    leaders, queue, leader, leader_at, our_loss = 0, 0, NOWHERE, FAR, 0.0
    for at in range(1, len(route)):
        index = arrays.holder[arrays.resource[route[at]]]
        if index < 0 or index == number:
            continue
        other = arrays.trains[index]
        theirs = arrays.routes[index, 0, other.route_at : other.lengths[0]]
        if len(theirs) > 1 and theirs[1] == arrays.reverse[route[at]]:
            continue
        shared = _shared_moves(route[at:], theirs)
        our_loss = max(our_loss, other.delay + (shared + 1) * other.pace - (at + shared) * pace)
        leaders, queue = leaders + 1, queue + (at < stretch)
        if leader == NOWHERE:
            leader, leader_at = index, at
    followers, their_loss = 0, 0.0
    for index, other in enumerate(arrays.trains):
        if index == number or other.node == NOWHERE:
            continue
        theirs = arrays.routes[index, 0, other.route_at : other.lengths[0]]
        for at in range(1, len(theirs)):
            if theirs[at] == route[1]:
                shared = _shared_moves(route[1:], theirs[at:])
                loss = (shared + 1) * pace - other.delay - (at + shared - 1) * other.pace
                followers, their_loss = followers + 1, their_loss + max(loss, 0.0)
                break
    return Company(leaders, leader, leader_at, queue, our_loss, followers, their_loss)


@lean_kernel
def _shared_moves(ours: Ints, theirs: Ints) -> int:
    """For how many moves two routes from one cell keep together."""
    moves = 0
    while moves + 1 < min(len(ours), len(theirs)) and ours[moves + 1] == theirs[moves + 1]:
        moves += 1
    return moves


@lean_kernel
def needing_the_cell(arrays: EpisodeArrays, number: int) -> tuple[int, int, int]:
    """How many trains need the train's own cell: from behind, from elsewhere, and how soon."""
    node = arrays.trains[number].node
    behind, others, soonest = 0, 0, FAR
    for index, other in enumerate(arrays.trains):
        if index != number and other.node != NOWHERE:
            for at in range(other.route_at + 1, other.lengths[0]):
                theirs = arrays.routes[index, 0, at]
                if arrays.resource[theirs] == arrays.resource[node]:
                    behind, others = behind + (theirs == node), others + (theirs != node)
                    soonest = min(soonest, at - other.route_at)
    return behind, others, soonest
