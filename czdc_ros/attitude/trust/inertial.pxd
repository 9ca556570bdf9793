from czdc_ros.attitude.evidence.cones cimport Cone
from czdc_ros.attitude.geometry cimport c_math as math
