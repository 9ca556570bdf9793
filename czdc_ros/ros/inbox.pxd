cimport cython

from czdc_ros.ros.arrival cimport SenderClock

cdef long long CLOSE

cdef class Input:
    cdef public object kind, subscription, topic
    cdef public long long count, unreadable
    cdef bint _raw

@cython.final
cdef class _Queue(Input):
    cdef readonly object handler, held
    cdef long long empty_ns
    cdef SenderClock _clock
    cdef object _read, _logger, _woken, _take

    cdef collect(self, Py_ssize_t most, long long now)
    @cython.locals(now=cython.longlong, empty=cython.longlong)
    cdef _hold(self, message, long long sent)

@cython.final
cdef class Inbox:
    cdef readonly _Queue leader
    cdef readonly long long queued_ns
    cdef list _followers
    cdef object _node, _direct, _ready, _polled

    @cython.locals(leader=_Queue, follower=_Queue, now=cython.longlong)
    cpdef deliver(self)

@cython.locals(by_arrival=cython.longlong, by_sending=cython.longlong, later=cython.longlong)
cdef bint _is_later(long long arrival, long long sent, long long other_arrival, long long other_sent)
