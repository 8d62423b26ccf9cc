version: 1
source: {input: "pattern:text:Hello", loop: true, fps: 12}
device:
  profile: generic
  size: [40, 26]
  pitch_um: 9.2
  fill_factor: 0.9
  refresh_hz: 120
  modulation: binary-amplitude
  plane_order: G0-G7 R7-R0 B0-B7
  planes: 24
  flip_x: true
  flip_y: true
  dc_balance: true
backend: cpu
algorithm: {name: adaptive, subframes: 12, sets: 2, seed: 7, reseed: false, shaping: false, effort: 0.5, carry: true}
image:
  window: [4, 2, 28, 9]
  fit: cover
  transfer: amplitude
  exposure: constant
  rotate: 90
  flip_x: true
  flip_y: true
  keystone: [[0.1, 0], [0.9, 0], [1, 1], [0, 1]]
optics:
  wavelengths_nm: [638, 520, 450]
  zernike: {4: 0.3, 7: -0.1}
  wavefront: wavefront.csv
  distance_mm: 300
  beam_map: beam.csv
  sinc_compensation: true
  offsets_px: [[0.5, 0], [0, 0], [-1, 0.25]]
output: {monitor: 1, position: [10, 20]}
