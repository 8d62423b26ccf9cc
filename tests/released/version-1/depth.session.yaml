source:
  input: pattern:white
  depth: {map: beam.csv, near_mm: 200, far_mm: 500, layers: 3, values: white-far, invalid: 0}
device: {profile: plm-67, size: 20x14}
algorithm: {name: optimize, shaping: false, sets: auto}
image: {window: full}
