version: 1
description: TI DLP6500 DMD on a DLPC900 (LightCrafter 6500)
size: [1920, 1080]
pitch_um: 7.56
fill_factor: 0.92
refresh_hz: 60
modulation: binary-amplitude
plane_order: GRB
sources:
  - >-
    24-bit input in Video Pattern Mode, with each pattern's plane and exposure set in the pattern
    table: TI's programmer's guide DLPU018J.
  - "Size and pitch: third-party drivers and simulators of the DLP6500."
unconfirmed:
  - >-
    The plane order. It depends on the pattern table and on the board's channel swap, whose
    default probably gives GRB. `holodrive board setup` sets both, and pattern:order checks them.
  - Size and pitch were not read in TI's data sheet.
  - The fill factor is a typical value for a DMD.
