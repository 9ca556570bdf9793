# Between Python's tuples and the structs of quaternion.pxi.

cdef inline Vec as_vec(v) except *:
    x, y, z = v
    return vec(x, y, z)


cdef inline Quat as_quat(q) except *:
    x, y, z, w = q
    return quat(x, y, z, w)


cdef inline tuple vec_tuple(Vec v):
    return v.x, v.y, v.z


cdef inline tuple quat_tuple(Quat q):
    return q.x, q.y, q.z, q.w
