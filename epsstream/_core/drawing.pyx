"""Checks the arguments of `StreamArchive.sample`, and holds the lock around its draws."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.pycapsule cimport PyCapsule_GetPointer

from .ingest.contents cimport Contents
from .ingest.single_members cimport member_at
from .sampler cimport FRONT, MEMBERS, NEAR_FRONT, Among, Sampler, bitgen_t

import numpy as np

from .._data import as_count, brief, check_choice

cdef dict PARTS = {"members": MEMBERS, "near_front": NEAR_FRONT, "front": FRONT}


def sample(Contents contents not None, rng, count, among):
    if not isinstance(rng, np.random.Generator):
        raise TypeError(
            f"rng is {brief(rng)}; make one generator before the loop, with "
            "numpy.random.default_rng(seed), and give it to each call"
        )
    if type(among) is not str or among not in PARTS:
        check_choice(among, "among", PARTS)
    cdef Among part = PARTS[among]
    cdef Py_ssize_t _, slot = 0, wanted = 1 if count is None else as_count(count, "count")
    source = rng.bit_generator
    cdef bitgen_t* bits = <bitgen_t*>PyCapsule_GetPointer(source.capsule, "BitGenerator")
    drawn = []
    with contents.lock:
        if contents.engine is None or not contents.engine.members.store.size:
            raise ValueError(
                "the archive has no members to draw from; add a feasible point first, or make a "
                "design of your own while len(archive) is 0"
            )
        contents.finish_change()
        if contents.sampler is None:
            contents.sampler = Sampler(contents.engine)
        for _ in range(wanted):
            with source.lock:
                slot = contents.sampler.draw(bits, part)
            drawn.append(member_at(contents.engine.members, slot, contents.space))
            # Searches make an index due. Within another call, that one sees to it.
            contents.engine.due |= contents.engine.is_due()
            if contents.engine.due and contents.lock.frozen == 1:
                contents.engine.upkeep()
            PyErr_CheckSignals()
    return drawn[0] if count is None else drawn
