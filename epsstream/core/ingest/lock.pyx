"""The lock of one archive.

Threads: whatever may run Python code or release the GIL holds the lock. Adding a plain point does
neither, so while nobody holds the lock the GIL alone protects it, and it need not pay for locking.

Re-entry: a signal handler or a finaliser can call the archive on the thread that holds the lock.
It may always read, and it may add unless the archive is frozen.
"""

cimport cython

import threading


@cython.final
cdef class ArchiveLock:
    """As a context, it also freezes the archive, so that several reads see one state."""

    def __cinit__(self):
        self.mutex = threading.RLock()

    cdef int acquire(self) except -1:
        self.mutex.acquire()
        self.holders += 1
        return 0

    cdef int release(self) except -1:
        self.holders -= 1
        self.mutex.release()
        return 0

    cdef int check_not_frozen(self) except -1:
        if self.frozen:
            raise RuntimeError(
                "a signal handler or finaliser added a point while the archive was being copied "
                "or rebuilt; keep the point and add it afterwards"
            )
        return 0

    def __enter__(self):
        self.acquire()
        self.frozen += 1

    def __exit__(self, *_exception):
        self.frozen -= 1
        self.release()
