version: 1
description: Hamamatsu X15213 8-bit LCoS
size: [1272, 1024]
pitch_um: 12.5
fill_factor: 0.968
refresh_hz: 60
modulation: multilevel-phase
sources:
  - "Size and pitch: the Hamamatsu driver of slmsuite 0.5.0."
  - "Fill factor: Hamamatsu's catalog LLAP3012E05, as a third party quotes it."
unconfirmed:
  - >-
    The phases are nominal, one wave in 256 even steps. The true ones depend on the unit and the
    wavelength, so measure them and set phase_table.
  - >-
    The direction. The phase is taken to rise with the grey level, and slmsuite takes it to fall.
    To tell, remove any lens and set optics.distance_mm to 500. If the picture spreads instead of
    focusing there, flip it with a phase_table of the two rows 0,358.6 and 255,0 under the titles
    level,phase_deg.
  - The refresh rate is assumed.
  - If the monitor is wider than 1272 pixels, which columns are shown. Set output.position.
