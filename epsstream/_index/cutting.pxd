from .cell cimport Cell
from .store cimport Store


cdef list cut(Cell top, Store store, slots, columns, radius, Py_ssize_t leaf_size, tuning)
cdef object pruning_columns(Store store, slots, columns, radius)
