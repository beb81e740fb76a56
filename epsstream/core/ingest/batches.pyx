"""Adding many points at once, without the GIL."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic
from libc.stdint cimport int64_t, uint8_t, uint32_t

from ..engine cimport BEATEN, UNDECIDED, Engine, Verdict
from ..simd.kernels cimport LANES, bytes_other_than, lowest_bit
from .contents cimport Contents
from .triage cimport Rows, first_invalid, triage_rows
from .unbox cimport doubles

cimport numpy as cnp

import numpy as np

from .checks import check_shape, not_finite

cnp.import_array()

cdef enum:
    BLOCK = 512  # rows that are triaged together

cdef double STRETCH_SECONDS = 0.05  # the GIL is taken back this often, so that Ctrl-C is noticed


cdef struct Chunk:
    Rows rows
    uint8_t* admitted           # out, per point
    Py_ssize_t count            # points
    Py_ssize_t added            # points done so far


def add_batch(Contents contents not None, batch, bint skip_invalid=False, counter=None):
    """Add the points of a CheckedBatch. Returns whether each was admitted.

    `counter.added` rises with the points, in step with the archive even if this is interrupted.
    """
    cdef Chunk chunk
    cdef Py_ssize_t start
    admitted = np.zeros(batch.count, bool)
    if batch.count == 0:
        return admitted
    contents.lock.acquire()
    try:
        check_shape(
            contents.settings, contents.shape(), batch.k, batch.n, "each row of F", "each row of X"
        )
        skip_invalid |= contents.skip_invalid
        if not skip_invalid:
            check_finite(contents, batch)
        for start in range(0, batch.count, batch.chunk_size):
            arrays = batch.chunk(start)
            chunk = chunk_of(arrays, admitted[start:start + batch.chunk_size])
            chunk.rows.known_valid = not skip_invalid
            add_chunk(contents, &chunk, batch.payloads_of, start, counter)
        return admitted
    finally:
        contents.lock.release()


def find_beaten(Contents contents not None, batch):
    """Which points of a CheckedBatch are feasible, valid and beaten. Nothing is added."""
    arrays = batch.whole()
    cdef Rows rows = rows_of(arrays)
    cdef uint8_t[::1] verdicts = np.empty(batch.count, np.uint8)
    contents.lock.acquire()
    try:
        check_shape(contents.settings, contents.shape(), batch.k, batch.n, "f", "x")
        contents.make_ready(batch.k, batch.n)
        if batch.count:
            with nogil:
                mark_beaten(contents.engine, &rows, verdicts)
        return np.equal(verdicts.base, BEATEN)
    finally:
        contents.lock.release()


cdef int check_finite(Contents contents, batch) except -1:
    cdef Py_ssize_t start, count, bad
    cdef Rows rows
    for start in range(0, batch.count, batch.chunk_size):
        F, X, violations = arrays = batch.chunk(start)
        rows, count = rows_of(arrays), len(F)
        with nogil:
            bad = first_invalid(&rows, count)
        if bad >= 0:
            error = not_finite(F[bad], X[bad], 0 if violations is None else violations[bad])
            position = contents.stats().seen + start + bad
            raise ValueError(f"row {start + bad}, at position {position}: {error}")
    return 0


cdef int add_chunk(
    Contents contents, Chunk* chunk, payloads_of, Py_ssize_t first_row, counter
) except -1:
    """Add a chunk that starts at `first_row` of its batch. The caller holds the lock."""
    cdef Engine engine
    cdef Py_ssize_t added, first_slot
    cdef int64_t admitted
    while chunk.added < chunk.count:
        contents.make_ready(chunk.rows.k, chunk.rows.n)
        engine = contents.engine
        added, admitted, first_slot = chunk.added, engine.admitted, engine.members.store.used
        with nogil:
            add_stretch(engine, chunk)
        if counter is not None:
            counter.added += chunk.added - added
        if engine.admitted > admitted:
            contents.payloads.source = payloads_of
            contents.payloads.first_id = engine.seen - chunk.added - first_row
            contents.payloads.first_slot = first_slot
            contents.after_admission()
        PyErr_CheckSignals()
    return 0


cdef void add_stretch(Engine engine, Chunk* chunk) noexcept nogil:
    """Add points until the chunk ends, upkeep is due or STRETCH_SECONDS have passed."""
    cdef uint8_t[BLOCK] verdicts
    cdef Py_ssize_t i, size, row, beaten
    cdef double deadline = monotonic() + STRETCH_SECONDS
    while chunk.added < chunk.count and not engine.due and monotonic() < deadline:
        size = min(<Py_ssize_t>BLOCK, chunk.count - chunk.added)
        triage_rows(engine.grid, &chunk.rows, chunk.added, size, verdicts)
        i = 0
        while i < size and not engine.due:
            beaten = count_beaten(verdicts + i, size - i)
            engine.seen += beaten
            i += beaten
            if i == size:
                break
            row = chunk.added + i
            chunk.admitted[row] = engine.add(
                <Verdict>verdicts[i],
                chunk.rows.objectives + row * engine.k,
                chunk.rows.decisions + row * engine.n,
            )
            i += 1
        chunk.added += i


cdef inline Py_ssize_t count_beaten(const uint8_t* verdicts, Py_ssize_t size) noexcept nogil:
    """How many verdicts in a row are BEATEN."""
    cdef Py_ssize_t count = 0
    cdef uint32_t others
    while count + LANES <= size:
        others = bytes_other_than(BEATEN, verdicts + count)
        if others:
            return count + lowest_bit(others)
        count += LANES
    while count < size and verdicts[count] == BEATEN:
        count += 1
    return count


cdef void mark_beaten(Engine engine, const Rows* rows, uint8_t[::1] verdicts) noexcept nogil:
    cdef Py_ssize_t i
    triage_rows(engine.grid, rows, 0, verdicts.shape[0], &verdicts[0])
    for i in range(verdicts.shape[0]):
        if verdicts[i] == UNDECIDED:
            engine.members.look_at(rows.objectives + i * engine.k, NULL)
            if engine.members.is_beaten():
                verdicts[i] = BEATEN
    engine.due = engine.members.is_due()


cdef Rows rows_of(tuple arrays) except *:
    """A view of a CheckedBatch's arrays, which must outlive it."""
    F, X, violations = arrays
    return Rows(doubles(F), doubles(X), doubles(violations), F.shape[1], X.shape[1], False)


cdef Chunk chunk_of(tuple arrays, cnp.ndarray admitted) except *:
    return Chunk(
        rows=rows_of(arrays),
        admitted=<uint8_t*>cnp.PyArray_DATA(admitted),
        count=len(admitted),
        added=0,
    )
