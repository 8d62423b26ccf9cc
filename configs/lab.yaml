# yaml-language-server: $schema=session.schema.json
# A bench with a ferroelectric SLM and one green laser. Copy this file and edit it.
#   holodrive simulate configs/lab.yaml -o wall.png
#   holodrive project configs/lab.yaml
version: 1
source: pattern:photo   # Or a picture, video or folder, relative to this file.
device:
  profile: forth-sxga   # `holodrive devices` lists the others.
  dc_balance: false     # true follows each sub-frame with its inverse.
algorithm: auto         # The best picture that this computer can keep up with.
image:
  window: [320, 64, 640, 384]   # x, y, width, height: above the zero order at 640, 512.
  keystone: [[0.02, 0], [0.98, 0], [1, 1], [0, 1]]   # Pulls the top corners in.
optics:
  wavelengths_nm: 532
  beam_diameter_mm: 25  # At 1/e² of the peak intensity.
  zernike:              # Waves RMS. Project pattern:spot, and adjust these until it is smallest.
    4: 0.0              # Defocus
    5: 0.0              # Astigmatism at 45°
    6: 0.0              # Astigmatism at 0°
  # calibration: bench.npz    # From `holodrive calibrate`. The terms above add to it.
  # wavefront: {file: flatness.csv, unit: waves}   # Or a map from the SLM's maker.
output:
  monitor: auto         # Or an index or name from `holodrive monitors`.
