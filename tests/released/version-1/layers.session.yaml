source:
  layers:
    - {input: "pattern:white", distance_mm: 200}
    - {input: "pattern:spot", distance_mm: 400}
device: {profile: dlpc350, size: 20x26}
optics: {beam_diameter_mm: 0.4}
