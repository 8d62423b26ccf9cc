# yaml-language-server: $schema=session.schema.json
# STTM: one transform a frame, binarized at 24 rotations.
# One of three 1024×1024 experiments after Christopher, Mouthaan, Bheemireddy and Wilkinson,
# Optics Communications 457, 124666. Compare its grain with that of the other two paper-*.yaml:
#   holodrive simulate configs/paper-sttm.yaml -o sttm.png --view field
source: pattern:photo
device:
  profile: generic
  size: [1024, 1024]
algorithm:
  name: sttm
  subframes: 24
image:
  window: [0, 1, 1024, 511]   # The upper half. As in the paper, the twin fills the lower half.
  transfer: amplitude         # As in the paper, pixel values are amplitudes.
