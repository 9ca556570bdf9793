from czdc_ros.attitude.geometry cimport c_math as math
