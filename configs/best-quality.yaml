# yaml-language-server: $schema=session.schema.json
# The best still picture, at seconds a frame. Render it once, then play it:
#   holodrive render configs/best-quality.yaml -o still.png
#   holodrive play still.png
source: pattern:photo
algorithm: auto         # With no clock to keep to, this is joint descent with many steps.
image:
  window: [256, 96, 512, 288]   # A smaller window leaves more room for the noise.
# The last 10 dB depend on knowing your wavefront and beam, so calibrate first:
# optics:
#   calibration: bench.npz
