# A hand-held phone, whose magnetometer sits among magnets and currents.
#
# It rests on one public recording with optical truth (Tyrex, Nexus 5), in which the averaged field
# strays by up to 8.6 degrees, its dip by 7 degrees and its strength by 7%. The bounds are about a
# quarter wider than that. Gravity, at up to 4.5 degrees, keeps the default bound.
/**:
  ros__parameters:
    mag:
      angle_bound: 0.19
      dip_tolerance: 0.15
      strength_tolerance: 0.12
      heading_tolerance: 0.45
