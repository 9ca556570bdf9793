from czdc_ros.attitude.evidence.cones cimport Anchor, Cone
from czdc_ros.attitude.geometry cimport c_math as math
from czdc_ros.attitude.geometry.vectors cimport dot, norm, scaled
