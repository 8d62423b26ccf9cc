source: {input: "pattern:photo", hologram: false}
device: {profile: hamamatsu-x15213, size: [40, 26]}
algorithm: {name: auto, steps: auto}
optics:
  wavefront: {file: wavefront.csv, unit: levels, levels_per_wave: 10}
