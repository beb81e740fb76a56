"""Brings the objects that users keep with the members into the store, and lets them go.

A batch's payloads are fetched only for the rows that become members, since most rows do not and a
payload may be costly to make. Until a fetch succeeds it stays due, so an error cannot lose one.
"""

cimport cython


@cython.final
cdef class Payloads:
    def __cinit__(self):
        self.released = []

    cdef int fetch(self, Store store, bint of_evicted_too) except -1:
        """Get what is due from `source`. The archive must be frozen."""
        cdef Py_ssize_t slot
        if self.source is None:
            return 0
        store.expect_payloads()
        slots = [
            slot for slot in range(self.first_slot, store.used)
            if store.alive[slot] or of_evicted_too
        ]
        rows = [store.ids[slot] - self.first_id for slot in slots]
        for slot, payload in zip(slots, self.source(rows) if rows else ()):
            store.payloads[slot] = payload
        self.source = None
        return 0

    cdef int release(self) except -1:
        """Drop what was set aside. Its finalisers may call the archive."""
        if self.released:
            del self.released[:]
        return 0
