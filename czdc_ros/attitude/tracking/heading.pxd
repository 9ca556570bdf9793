cimport cython

from czdc_ros.attitude.evidence.cones cimport Anchor, Cone, east_angle, facing_north, stated_cone
from czdc_ros.attitude.geometry cimport _rotation as rot
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.health cimport FaultLog
from czdc_ros.attitude.streams.vectors cimport Mean, VectorStream
from czdc_ros.attitude.trust.field cimport FieldTrust, FieldVerdict, Observation

@cython.final
cdef class Heading:
    cdef readonly Anchor anchor
    cdef readonly bint magnetic, uses_field, is_sharp
    cdef readonly long epoch
    cdef readonly FieldTrust _trust
    cdef readonly Anchor _memory, _sighted
    cdef readonly bint _start_known
    cdef VectorStream _stream
    cdef FaultLog _log
    cdef object _config, _frame, _carried, _narrowest, _past
    cdef double _differed_at, _field_share

    @cython.locals(angle=double, epoch=long)
    cpdef double narrowest(self)

    cpdef update(self, centre, up, Cone cone)
    cpdef carry(self, reckoning, bint withdrawn)

    @cython.locals(field=Anchor, sighted=Anchor)
    cdef _join_receiver(self)

    @cython.locals(now=double)
    cpdef remember(self, centre, double angle)

    cdef Mean _judge(self, up)

    @cython.locals(drift=double)
    cdef Anchor _measure(self, centre, Mean mean, Cone up)
