# yaml-language-server: $schema=session.schema.json
# A head-up display: bright symbols on black, reflected in a curved windscreen.
source: pattern:text:88 km/h\nExit 12 in 400 m
device:
  size: [640, 480]
algorithm: auto
image:
  exposure: 0.1   # White has one level while up to a tenth of the picture is lit.
  warp:           # Drag these points in the console until pattern:grid looks straight.
    - [[0.04, 0.16], [0.5, 0.02], [0.96, 0.16]]
    - [[0.02, 0.56], [0.5, 0.43], [0.98, 0.56]]
    - [[0.00, 0.98], [0.5, 0.86], [1.00, 0.98]]
optics:
  wavelengths_nm: 520
