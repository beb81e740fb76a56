"""Joins the rule to the members, and counts the points. Every way of adding ends here.

It needs no GIL except in `upkeep`, and it is not thread-safe: ingest/lock.pyx protects it.
"""

cimport cython


@cython.final
cdef class Engine:
    def __init__(self, parameters, tuning):
        self.members = MemberSet(parameters, tuning)
        self.rule = Rule(self.members)
        self.k = self.members.k
        self.n = self.members.n
        self.grid = &self.members.screen.grid

    cdef bint decide(self, const double* f, const double* x) noexcept nogil:
        self.members.look_at(f, x)
        cdef bint admitted = self.rule.decide(self.seen)
        self.admitted += admitted
        self.due = self.members.is_due()
        return admitted

    cdef int upkeep(self) except -1:
        self.members.upkeep()
        self.due = False
        return 0
