# yaml-language-server: $schema=session.schema.json
# An 8-bit phase LCoS. It shows one hologram a video frame and has no twin image,
# so the window may lie anywhere in the field.
source: pattern:text:LCoS
device:
  profile: hamamatsu-x15213
  # phase_table: phases-633nm.csv   # The measured phase of each grey level.
algorithm: auto
image:
  window: [700, 312, 500, 400]   # To the right of the zero order at 636, 512.
optics:
  wavelengths_nm: 633
