# yaml-language-server: $schema=session.schema.json
# A hologram made elsewhere, shown bit for bit: a forked grating, which makes a ring of light.
#   holodrive simulate configs/hologram.yaml -o hologram.png --view field
source:
  input: fork.png   # Black and white are a binary SLM's two levels.
  hologram: true    # With `corrected`, a file of phases gets the wavefront correction too.
device:
  size: [256, 192]  # The file's own size.
