# yaml-language-server: $schema=session.schema.json
# A LightCrafter 4500, set up to show its video input as 24 one-bit patterns of equal exposure.
# A DMD modulates amplitude, so the zero order is strong: block it.
source: pattern:testcard
device:
  profile: dlpc350      # Or dlpc900.
  refresh_hz: 60
algorithm: auto
optics:
  wavelengths_nm: 633
