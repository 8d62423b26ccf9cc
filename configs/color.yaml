# yaml-language-server: $schema=session.schema.json
# Three lasers, switched in step with the SLM: red on sub-frames 0-7, green on 8-15, blue on 16-23.
source: pattern:photo
algorithm: auto
image:
  window: [192, 64, 640, 384]   # In blue's replay pixels. Red and green are scaled to match.
  gamut: srgb                   # Colors as on a monitor, once the lasers are balanced for D65.
optics:
  wavelengths_nm: [638, 520, 450]
  lasers: fixed                 # Hues are right although the powers never change.
  offsets_px: [[0, 0], [0, 0], [0, 0]]   # Shift red, green and blue until they coincide.
