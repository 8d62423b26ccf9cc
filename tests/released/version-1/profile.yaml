version: 1
description: A small LCoS panel
size: [36, 22]
pitch_um: 8
grid: square
fill_factor: 0.93
refresh_hz: 50
modulation: multilevel-phase
flip_y: true
phase_table: phases.csv
sources: [Made up for this test.]
unconfirmed: [Everything.]
