from czdc_ros.attitude.geometry cimport c_math as math

cpdef double double_asin(double sine)
