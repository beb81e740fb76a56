"""Draws members uniformly, by rejection sampling.

The random numbers that a draw uses depend on the members and the front alone, and never on what
is cached here, so a loop that resumes from a checkpoint draws what the unbroken one would.
"""

from libc.math cimport sqrt
from libc.stdint cimport uint64_t

from .._index.query cimport NONE
from .._index.store cimport Store
from .rules.member_set cimport MemberSet

cimport cython

cdef Py_ssize_t LEAST_TRIALS = 16  # listing a subset has a fixed cost of about this many trials


cdef Py_ssize_t random_below(bitgen_t* bits, uint64_t count) noexcept:
    cdef uint64_t uneven = (0 - count) % count  # so many values would favour the low remainders
    cdef uint64_t value = bits.next_uint64(bits.state)
    while value < uneven:
        value = bits.next_uint64(bits.state)
    return value % count


@cython.final
cdef class Sampler:
    def __init__(self, Engine engine):
        self.engine = engine
        self.ranks = Ranks(engine.members.store)
        self.listings = [None] * 3

    cdef Py_ssize_t draw(self, bitgen_t* bits, Among among) except -1:
        """Return a random member's slot. The archive must have a member, and no departures."""
        cdef Py_ssize_t slot, _, size = self.engine.members.store.size
        self.ranks.catch_up()
        # A subset that this many trials miss is hardly larger than their number, so it is listed.
        for _ in range(LEAST_TRIALS + <Py_ssize_t>sqrt(size)):
            slot = self.ranks.slot_of(random_below(bits, size))
            if self.belongs(slot, among):
                return slot
        slots = self.listed(among)
        if not slots:
            raise ValueError("the archive was altered: no member is on its front")
        return slots[random_below(bits, len(slots))]

    cdef bint belongs(self, Py_ssize_t slot, Among among) noexcept:
        cdef MemberSet members = self.engine.members
        cdef const double* point = &members.store.rows[slot, 0]
        if among == MEMBERS or members.is_plain:
            return True
        if among == NEAR_FRONT:
            return members.true_front().reacher_of(point) != NULL
        if not members.front.any_dominates(point):
            return True
        # A budget's front also has the vectors of points that are not members.
        return not (
            self.engine.budget is None or self.engine.front_is_exact
            or members.by_objective.dominator(point) != NONE
        )

    cdef object listed(self, Among among):
        """Return the slots of a subset, in order. Only those that may be in it are tested again."""
        cdef MemberSet members = self.engine.members
        cdef Store store = members.store
        cdef Py_ssize_t slot, first_new = 0
        # A member that is dominated stays so until its dominator is thinned away. One that is
        # beyond the tolerance may be reached by any new vector of the front.
        version = store.renumberings, self.engine.thinnings, (
            members.front_changes + members.late_changes if among == NEAR_FRONT else 0
        )
        known = []
        if self.listings[among] is not None and self.listings[among][2] == version:
            known, first_new, _ = self.listings[among]
        slots = [slot for slot in known if store.alive[slot] and self.belongs(slot, among)]
        for slot in range(first_new, store.used):
            if store.alive[slot] and self.belongs(slot, among):
                slots.append(slot)
        self.listings[among] = slots, store.used, version
        return slots
