"""Decides who becomes a member, by Algorithm 2 of Schütze et al. (2008).

budget.pyx and local.pyx have the other rules.
"""

import sys


cdef class Rule:
    def __init__(self, MemberSet members, parameters):
        self.members = members
        self.max_size = min(parameters.max_size or sys.maxsize, sys.maxsize // 16)

    cdef bint decide(self, int64_t id) noexcept nogil:
        """Admit or refuse the point that `members` is looking at. Returns whether it got in."""
        # Steps 1 and 2 only refuse, so an answer to step 2 that comes cheaply may come first.
        if self.members.has_known_neighbour():
            return False

        # Step 1: refuse the point if a member beats it by the tolerance.
        if self.members.is_beaten():
            return False

        # Step 2: refuse it if a member is near it.
        if self.members.has_neighbour():
            return False

        # Step 3: evict the members that it beats by the tolerance plus delta, and admit it.
        self.members.evict_beaten()
        self.members.admit(id)
        return True

    cdef bint thin(self, int64_t now) except -1:
        """Get back within `max_size`, if there is one. Returns whether the front stayed whole."""
        return True
